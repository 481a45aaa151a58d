import { expect, test } from "vitest";
import { guessRoles } from "../../src/summary/guess-roles.js";
import { checkRows } from "../support/check.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(1);
const rowsOf = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const below = (limit) => Math.floor(limit * random.next());
const compare = (count, make, settings) =>
  checkRows(
    rowsOf(count, () => make(false)),
    rowsOf(count, () => make(true)),
    settings,
  );

test("lists, times and durations are watched however NumPy, Python or Postgres printed them", async () => {
  const { findings, find } = await compare(200, (broken) => {
    const [a, b] = [below(90), below(90)].map((number) => number + (broken ? 500 : 0));
    // Lists of one length would be embeddings.
    const more = random.pick(["", `, ${a}`]);
    return {
      array: `[ ${a}.\n ${b}.5e+00${more.slice(1)}]`,
      scalars: `[np.float64(${a}.0), np.int64(${b})${more}]`,
      tuple: `(${a}, ${b}${more})`,
      postgres: `{${a},${b}${more}}`,
      words: `['${broken ? "new" : "old"}' "it's"]`,
      band: random.pick(["(0, 10]", "(10, 20]"]),
      clock: `${random.pick([12, 1, 2])}:${10 + below(50)} ${broken ? "PM" : "AM"}`,
      days: `P${a}D`,
    };
  });
  for (const name of ["array", "scalars", "tuple", "postgres"])
    expect(find(name).reason).toMatch(/mean item moved up: median [45]\d.* → 5[45]\d/);
  expect(find("words (item old)").status).toBe("critical");
  expect(find("words (item it's)").status).toBe("ok");
  expect(findings.filter(({ subject }) => subject.startsWith("band (")).length).toBe(0);
  expect(find("clock").reason).toMatch(/hour of the day moved up: median 1\.\d+ → 13\./);
  expect(find("days").reason).toContain("length in seconds moved up");
});

const CLASSES = ["cat", "dog", "eel"];
function answered(spell, followed = true) {
  const place = below(3);
  const chances = CLASSES.map((_, each) => (each === place ? 0.8 : 0.1));
  return { size: random.next(), ...spell(chances), truth: CLASSES[followed ? place : (place + 1) % 3] };
}
const byName = (chances) => Object.fromEntries(CLASSES.map((name, place) => [name, chances[place]]));

test("probabilities in a CSV cell may be an object", async () => {
  const { find } = await compare(
    100,
    (broken) => {
      const quote = random.pick(['"', "'"]);
      return answered((chances) => ({ p: JSON.stringify(byName(chances)).replaceAll('"', quote) }), !broken);
    },
    { columns: { score: "p", label: "truth" } },
  );
  expect(find("truth", "performance").status).toBe("critical");
  expect(find("truth", "performance").metrics.log_loss).toBeCloseTo(-Math.log(0.1), 9);
});

test.each([
  [
    "classes spelled otherwise",
    "score",
    "p_*",
    ([p_CAT, p_DOG, p_EEL]) => ({ p_CAT, p_DOG, p_EEL }),
    "Spell",
  ],
  ["ranked objects", "prediction", "p", () => ({ p: '[{"id":"cat"},{"id":"dog"}]' }), "Spell"],
  [
    "probabilities as the prediction",
    "prediction",
    "p",
    (p) => ({ p: JSON.stringify(byName(p)) }),
    "is the score",
  ],
])("%s are not called steady", async (_, role, name, spell, advice) => {
  const { find } = await compare(100, () => answered(spell), { columns: { [role]: name, label: "truth" } });
  expect(find("truth", "performance")).toMatchObject({
    status: "no_data",
    reason: expect.stringContaining(advice),
  });
});

test("a label, probabilities and weights that were given no role are named, with their flags", async () => {
  const { find, status } = await compare(100, () => {
    const chance = random.next();
    return { proba_no: 1 - chance, proba_yes: chance, y_true: random.pick(["no", "yes"]), rowWeight: 1 };
  });
  expect(status).toBe("ok");
  expect(find("y_true", "performance").status).toBe("no_data");
  expect(find("y_true", "performance").reason).toContain("--score 'proba_*' --label y_true");
  expect(find("rowWeight", "weight").reason).toContain("--weight rowWeight");
});

test("a large vocabulary is no reason for new rows to look unfamiliar", async () => {
  const word = () =>
    String(Math.floor(20_000 ** random.next())).replace(/\d/g, (digit) => "abcdefghij"[digit]);
  const { find } = await compare(600, () => ({
    essay: rowsOf(100, word).join(" "),
    basket: JSON.stringify(rowsOf(3, () => `sku${below(600)}`)),
  }));
  expect(find("essay (unseen_words)").status).toBe("ok");
  expect(find("basket (unseen_items)").status).toBe("no_data");
});

test("init takes several outputs and their labels together", () => {
  const facts = ["pred_price", "pred_days", "actual_days", "actual_price"].map((name) => ({
    name,
    present: 100,
    distinct: 100,
    numeric: true,
    min: 2,
    max: 90,
    timeShare: 0,
  }));
  expect(guessRoles(facts).map(({ roles, as }) => `${roles} ${as}`)).toEqual([
    "prediction pred_*",
    "prediction pred_*",
    "label actual_*",
    "label actual_*",
  ]);
});

test.each([
  ["indicators", (tags) => JSON.stringify([0, 1, 2, 3].map((tag) => Number(tags.includes(tag)))), "auto"],
  ["parted text", (tags) => (random.next() < 0.5 ? tags : tags.toReversed()).join("; "), "multilabel"],
])("tags may be given as %s", async (_, spell, task) => {
  const rows = (lost) =>
    rowsOf(120, (index) => {
      const tags = [0, 1 + (index % 3)];
      return { said: spell(tags.filter((tag) => tag !== lost)), truth: spell(tags) };
    });
  const settings = { columns: { prediction: "said", label: "truth" }, performance: { task } };
  const { find } = await checkRows(rows(), rows(3), settings);
  const { status, metrics } = find("truth", "performance");
  expect([status, find("said (item 3)").status]).toEqual(["critical", "critical"]);
  expect(metrics.accuracy).toBeCloseTo(2 / 3, 9);
  expect(metrics.recall).toBeCloseTo(3 / 4, 9);
});

test("Unix times are watched by their age, and amounts of their size are not", async () => {
  const rows = (start) =>
    rowsOf(200, (index) => ({
      ts: start + index,
      updated_at: start + index - below(9000),
      last_login: 1000 * (1.7e9 - below(9000)),
      revenue: 1.5e9 + below(9000),
    }));
  const { find } = await checkRows(rows(1.7e9), rows(1.73e9), { columns: { timestamp: "ts" } });
  expect(["updated_at", "revenue"].map((name) => find(name).status)).toEqual(["ok", "ok"]);
  expect(find("last_login").reason).toMatch(/age in days moved up: .* → 347/);
});
