import { describe, expect, test } from "vitest";
import { checkRows } from "../support/check.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(4);
const height = () => Number(random.normal(170, 10).toFixed(3));
const age = () => Math.max(18, Math.round(random.normal(42, 12)));
const hours = () => (random.next() < 0.5 ? 40 : Math.round(random.normal(40, 10)));
const gain = () => (random.next() < 0.9 ? 0 : Math.round(Math.exp(random.normal(8, 0.7))));
const visits = (level = 0.63) => Math.floor(Math.exp(random.normal(level, 1.2)));
const colour = () => random.pick(["red", "red", "red", "green", "green", "blue", "grey", "pink"]);
const id = () => `u${Math.floor(random.next() * 1e9)}`;
const shop = () => `s${Math.floor(3000 * random.next() ** 2)}`;
const some = (share, draw, change) => () => (random.next() < share ? change(draw()) : draw());
const all = (draw, change) => some(1, draw, change);
const every = (nth, draw, value) => (row) => (row % nth === 0 ? value : draw());

/** Each case is a column: how the baseline draws it, then how the window does. */
async function judge(cases, rows, settings = {}) {
  const table = (length, side) =>
    Array.from({ length }, (_, row) =>
      Object.fromEntries(Object.entries(cases).map(([name, draws]) => [name, draws[side](row)])),
    );
  const { find } = await checkRows(table(4000, 0), table(rows, 1), settings);
  return (name) => find(name, "quality");
}

const BROKEN = {
  nulls: [height, every(20, height, null), "missing", "0% → 5% of rows"],
  infinities: [height, every(20, height, "-inf"), "infinite", "infinite"],
  words: [height, every(20, height, "tall"), "wrong_type", "not numbers"],
  new_colour: [colour, every(10, colour, "teal"), "unseen", '"teal"'],
  renamed: [colour, all(colour, (name) => name.replace("green", "GRN")), "renamed", /"green".*"GRN"/],
  sentinel: [age, every(10, age, -999), "spike", "-999"],
  zero: [age, every(5, age, 0), "spike", "at 0,"],
  median: [age, every(4, age, 42), "spike", "at 42,"],
  mean: [height, every(5, height, 170.01234), "spike", "170"],
  default_id: [id, every(5, id, "anonymous"), "spike", '"anonymous"'],
  far: [height, (row) => height() + (row % 10 === 0 ? 600 + row / 50 : 0), "out_of_range", "outside"],
  stuck: [height, () => 171.23456, "stuck", "at 171"],
  stuck_colour: [colour, () => "red", "stuck", '"red"'],
  metres: [height, all(height, (x) => x / 100), "unit_change", "÷100"],
  pounds: [height, all(height, (x) => x * 2.20462), "unit_change", "×2.2"],
  months: [age, all(age, (x) => x * 12), "unit_change", "×12"],
  minutes: [hours, some(0.3, hours, (x) => x * 60), "unit_change", /×60, in about \d+%/],
  gone: [age, () => null, "vanished", "vanished"],
};

const HONEST = {
  fewer_visits: [() => visits(), () => visits(0.2)],
  shifted: [height, all(height, (x) => x + 10)],
  shifted_whole: [age, all(age, (x) => x - 12)],
  shifted_tie: [hours, all(hours, (x) => x + 3.5)],
  shifted_zeros: [gain, all(gain, (x) => x + 700)],
  shifted_below_zero: [gain, all(gain, (x) => x - 1400)],
  grown: [height, all(height, (x) => x * 1.3)],
  shrunk: [age, all(age, (x) => x * 0.7)],
  reweighted: [age, () => Math.max(age(), age())],
  remixed: [colour, some(0.4, colour, () => "blue")],
  hair: [hours, all(hours, (x) => x + 1e-6)],
  ids: [id, id],
  shops: [shop, some(0.03, shop, id)],
  constant: [() => 7, () => 7],
  moved_constant: [() => 7, () => 8],
  codes: [() => random.pick(["2", "A1", "007"]), () => random.pick(["2.0", "A1", "007"])],
  flags: [() => random.pick(["Yes", "No"]), () => random.pick(["True", "f", "Y", "0"])],
  outlier: [height, (row) => (row === 3 ? 1e300 : height() + 5)],
  tiny: [all(height, (x) => x * 1e-11), all(height, (x) => x * 1e-11)],
  huge: [all(height, (x) => x * 1e13), all(height, (x) => x * 1e13)],
};

describe.for([100, 3000])("in a window of %i rows", async (rows) => {
  const found = await judge({ ...BROKEN, ...HONEST }, rows);

  test.for(Object.keys(BROKEN))("%s is breakage", (name) => {
    const [, , fault, words] = BROKEN[name];
    expect(found(name).status).toBe("critical");
    expect(found(name).faults[0]).toBe(fault);
    expect(found(name).reason).toMatch(words);
  });

  test.for(Object.keys(HONEST))("%s is not", (name) => {
    expect(found(name).status, found(name).reason).toBe("ok");
    expect(found(name)).not.toHaveProperty("faults");
  });
});

test("a default on a value that is common already is a spike, though only a warning", async () => {
  const found = await judge({ visits: [() => visits(), every(6, visits, 0)] }, 3000);
  expect(found("visits")).toMatchObject({ status: "warning", faults: ["spike"] });
  expect(found("visits").reason).toMatch(/^visits has a spike at 0, .* \(limit \+5%\)$/);
});

test.for([
  [40, "ok"],
  [20, "warning"],
])("a clump of near values in every %ith row is %s", async ([nth, status]) => {
  const clumped = (row) => (row % nth === 0 ? 170.0101 + row / 1e7 : height());
  expect((await judge({ x: [height, clumped] }, 6000))("x").status).toBe(status);
});

test("near 1e15, a default is named rightly and far values are no spike", async () => {
  const big = () => 1e15 + Math.round(random.normal(0, 1000)) + 0.5;
  const far = (row) => big() + (row % 10 === 0 ? 50_000 + 10 * row : 0);
  const found = await judge({ filled: [big, every(5, big, 1e15 + 1000.5)], far: [big, far] }, 3000);
  expect(found("filled").reason).toMatch(/spike at (about )?1\.000000000001e\+15,/);
  expect(found("far").faults).toEqual(["out_of_range"]);
});

test("one enormous value in the baseline makes no shift a stuck column, and misnames no default", async () => {
  const usual = () => random.normal(0.3, 0.05);
  const spoilt = (row) => (row === 7 ? 1e12 : usual());
  const cases = { shifted: [spoilt, () => usual() + 0.4], filled: [spoilt, every(5, usual, 0.30123)] };
  const found = await judge(cases, 3000);
  expect(found("shifted").status).toBe("ok");
  expect(found("filled").reason).toMatch(/spike at (about )?0\.301,/);
});

test("a median that was taken from other rows, one step away, is still a usual default", async () => {
  // The baseline's median is 1, with 51% of its rows at or below it.
  const count = (row) => [30, 51, 62, 70].findIndex((below) => row % 100 < below);
  const counts = (row) => (count(row) === -1 ? (row % 100) - 66 : count(row));
  const found = await judge({ counts: [counts, (row) => (row % 7 === 0 ? 2 : counts(row))] }, 2100);
  expect(found("counts").reason).toContain("spike at 2,");
});

test("rates are the textbook ones, and null where undefined", async () => {
  const found = await judge(
    {
      number: [(row) => row % 10, (row) => [null, -1, 9.001, 0, 9][row % 5]],
      word: [colour, (row) => [null, "teal", "red", "red", "blue"][row % 5]],
      empty: [() => null, () => null],
      filled: [() => null, age],
    },
    100,
  );
  expect(found("number").metrics).toMatchObject({
    missing_rate: 0.2,
    unseen_rate: null,
    out_of_range_rate: 0.5,
  });
  expect(found("word").metrics).toMatchObject({
    missing_rate: 0.2,
    unseen_rate: 0.25,
    out_of_range_rate: null,
  });
  expect(found("empty")).toMatchObject({
    status: "no_data",
    metrics: { missing_rate: 1, unseen_rate: null },
  });
  expect(found("filled")).toMatchObject({ status: "warning", faults: ["appeared"] });
});

test("limits and allowed faults are set for a model, and again for a feature", async () => {
  const gaps = [height, every(10, height, null)];
  const features = { strict: { critical: 0.05 }, free: { allow: ["missing"] } };
  const found = await judge({ full: [age, age], usual: gaps, strict: gaps, free: gaps }, 500, {
    quality: { warning: 0.08, features },
  });
  expect(["usual", "strict", "free"].map((name) => found(name).status)).toEqual([
    "warning",
    "critical",
    "ok",
  ]);
});

test("features vanish and appear, but ignored and role columns do not", async () => {
  const reference = Array.from({ length: 200 }, () => ({ kept: age(), old: age() }));
  const current = reference.map(({ kept }) => ({ kept, fresh: 1, blank: null, note: "x", request: id() }));
  const { findings } = await checkRows(reference, current, { columns: { ignore: ["note"], id: "request" } });
  expect(
    findings.flatMap(({ detector, subject, status, faults }) =>
      detector === "quality" ? [[subject, status, faults]] : [],
    ),
  ).toEqual([
    ["old", "critical", ["vanished", "missing"]],
    ["fresh", "warning", ["appeared"]],
    ["kept", "ok", undefined],
  ]);
});

test("a row that failed to serve owes no prediction or score", async () => {
  const served = () => ({ answer: colour(), p: random.next(), error: null });
  const reference = Array.from({ length: 1000 }, served);
  const current = reference.slice(0, 200).map((row, index) => {
    if (index < 50) return { answer: null, p: null, error: "timeout" };
    return index < 100 ? { ...row, error: "degraded" } : { ...row, p: index < 115 ? null : row.p };
  });
  const { find } = await checkRows(reference, current, {
    columns: { prediction: "answer", score: "p", error: "error" },
  });
  expect(find("answer", "quality")).toMatchObject({ status: "ok", metrics: { missing_rate: 0 } });
  expect(find("p", "quality")).toMatchObject({ faults: ["missing"], metrics: { missing_rate: 0.1 } });
});
