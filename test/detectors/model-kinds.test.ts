import { describe, expect, test } from "vitest";
import { DAY, HOUR, iso } from "../../src/common/time.js";
import { checkRows } from "../support/check.js";
import { toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(3);
const rows = (count, make) =>
  Array.from({ length: count }, (_, index) => ({ x: random.normal(), ...make(index) }));
const ROLES = { prediction: "p", label: "y" };
const chance = () => 1 / (1 + Math.exp(-2 * random.normal()));

/** Checks that like rows are quiet, and gives the result for broken ones. `make` is told which it writes. */
async function broken(count, make, settings = {}) {
  const [reference, healthy, bad] = ["reference", "healthy", "broken"].map((kind) =>
    rows(count, (index) => make(kind, index)),
  );
  const quiet = await checkRows(reference, healthy, settings);
  expect(quiet.findings.filter(({ status }) => status === "warning" || status === "critical")).toEqual([]);
  return checkRows(reference, bad, settings);
}

describe("classifiers", () => {
  test("a list of probabilities takes its classes from the predictions, in any order", async () => {
    const names = ["wolf", "ant", "owl"];
    const make = (index) => {
      const place = index % 3;
      return {
        p: names[place],
        y: names[place],
        s: JSON.stringify(names.map((_, at) => (at === place ? 0.8 : 0.1))),
      };
    };
    const { find } = await checkRows(rows(90, make), rows(90, make), { columns: { ...ROLES, score: "s" } });
    expect(find("y", "performance").metrics.log_loss).toBeCloseTo(-Math.log(0.8), 9);
    expect(find("s (ant)").status).toBe("ok");
  });

  test("a rare answer that grows fivefold is found", async () => {
    const make = (kind, index) => ({ p: index % (kind === "broken" ? 40 : 200) === 0 ? "fraud" : "fine" });
    const { find } = await broken(12_000, make, { columns: { prediction: "p" } });
    expect(find("p").reason).toMatch(/^p is "fraud" more often: 0.5% → 2.5%/);
  });

  test("labels that only approvals get are compared with the baseline's approvals", async () => {
    const make = (kind) => {
      const s = chance();
      const y = Number(random.next() < s * (kind === "broken" ? 0.7 : 1));
      return { s, p: Number(s >= 0.5), y: s >= 0.5 || kind === "reference" ? y : null };
    };
    const { find } = await broken(4000, make, { columns: { ...ROLES, score: "s" } });
    expect(find("y", "performance")).toMatchObject({
      status: "critical",
      reason: expect.stringContaining("only some decisions"),
    });
  });

  test("weights undo a sampled log in its drift too, and add no evidence", async () => {
    const make = (kind, index) => {
      const isBig = kind === "reference" ? index % 10 === 0 : index % 2 === 0;
      return { size: isBig ? "big" : "small", w: kind === "healthy" && !isBig ? 9 : 1 };
    };
    const settings = { columns: { weight: "w" } };
    expect((await broken(1000, make, settings)).find("size").status).toBe("critical");
    const heavy = () => rows(30, () => ({ w: 1e6 }));
    expect((await checkRows(heavy(), heavy(), settings)).find("x")).toMatchObject({
      status: "ok",
      rows: expect.closeTo(30, 6),
    });
  });

  test("labels without predictions are watched for drift, and said to be unscored", async () => {
    const make = (kind) => ({ y: Number(random.next() < (kind === "broken" ? 0.5 : 0.2)) });
    const { find } = await broken(1000, make, { columns: { label: "y" } });
    expect([find("y", "label_drift").status, find("y", "performance").status]).toEqual([
      "critical",
      "no_data",
    ]);
  });

  test("a fall in business value is found where accuracy holds, and a misspelt class is refused", async () => {
    const make = (kind, index) => {
      const y = index % 2;
      return { y, p: index % 20 === (kind === "broken" ? 1 : 0) ? 1 - y : y };
    };
    const performance = {
      metrics: ["accuracy", "business_value"],
      value: { 1: { 1: 10, 0: -100 }, 0: { 1: -1 } },
    };
    const { find } = await broken(2000, make, { columns: ROLES, performance });
    expect(find("y", "performance").reason).toMatch(/^business_value fell: 4.95 → -0.5/);
    await expect(
      broken(50, make, { columns: ROLES, performance: { value: { yes: { 1: 1 } } } }),
    ).rejects.toThrow(/"yes"/);
  });

  test("a tag that is lost is found without labels, whatever the order of the rest", async () => {
    const make = (kind) => {
      const tags = ["a", "b", "c", "d"].filter(
        (tag) => random.next() < 0.4 && !(kind === "broken" && tag === "c"),
      );
      return { p: JSON.stringify(kind === "reference" ? tags : tags.reverse()) };
    };
    expect((await broken(800, make, { columns: { prediction: "p" } })).find("p (item c)").status).toBe(
      "critical",
    );
  });
});

describe("regressions", () => {
  test("a small output's error is not lost beside a large one's", async () => {
    const make = (kind) => ({
      y: JSON.stringify([0.5, 1000.5]),
      p: JSON.stringify([
        0.5 + (kind === "broken" ? 0.1 : 0.01) * random.normal(),
        1000.5 + 100 * random.normal(),
      ]),
    });
    const found = (await broken(800, make, { columns: ROLES })).find("y", "performance");
    expect(found.reason).toMatch(/^mae of the output "0" rose/);
    expect(found.outputs.map(({ name }) => name)).toEqual(["0", "1"]);
  });

  test("the error is estimated from the inputs, with no label", async () => {
    const make = (kind) => {
      const rain = random.next() < (kind === "broken" ? 0.8 : 0.2);
      const p = random.normal();
      return {
        weather: rain ? "rain" : "dry",
        p,
        y: kind === "reference" ? p + (rain ? 5 : 1) * Math.sign(random.normal()) : null,
      };
    };
    const found = (await broken(3000, make, { columns: ROLES })).find("y", "estimated_performance");
    expect(found).toMatchObject({ status: "critical", metrics: { mae: expect.closeTo(0.8 * 5 + 0.2, 0) } });
  });
});

describe("forecasts", () => {
  const columns = { ...ROLES, timestamp: "ts", series: "shop", target_time: "day", score: "q_*" };
  /** Each shop's sales rise by its number every day. A forecast is too high by its horizon, or by `miss`. */
  const forecasts = (miss = () => undefined) =>
    rows(30 * 4 * 2, (index) => {
      const [made, shop, ahead] = [Math.floor(index / 8), 1 + (index % 4), 1 + (Math.floor(index / 4) % 2)];
      const y = 100 + shop * (made + ahead);
      return {
        ts: iso(made * DAY + HOUR),
        day: iso((made + ahead) * DAY),
        shop,
        y,
        p: y + (miss(shop) ?? ahead),
        "q_0.1": y + (made % 10 === 0 ? 1 : -1),
        "q_0.9": y + 3,
      };
    });

  test("WAPE, MASE, bias and coverage are as defined, by horizon, from actuals that have no id", async () => {
    const all = forecasts();
    const actuals = new Map(
      all.map(({ shop, day, y }) => [`${shop} ${day}`, { shop: `${shop}.0`, day: day.slice(0, 10), y }]),
    );
    const labels = writeScratch("actuals.csv", toCsv([...actuals.values()]));
    const { find } = await checkRows(
      all,
      all.map(({ y: _, ...row }) => row),
      { columns },
      { labels },
    );
    const found = find("y", "performance");
    const meanScale = (1 + 1 / 2 + 1 / 3 + 1 / 4) / 4;
    expect(found.metrics).toMatchObject({
      wape: expect.closeTo((1.5 * all.length) / all.reduce((sum, { y }) => sum + y, 0), 9),
      mase: expect.closeTo(1.5 * meanScale, 9),
      bias: 1.5,
    });
    expect(found.horizons).toMatchObject(
      [1, 2].map((ahead) => ({
        name: String(ahead),
        rows: 120,
        bias: ahead,
        mase: expect.closeTo(ahead * meanScale, 9),
      })),
    );
    expect(found.worst_series.map(({ name }) => name)).toEqual(["1", "2", "3", "4"]);
    expect(found.quantiles).toEqual([
      { level: 0.1, coverage: 0.1 },
      { level: 0.9, coverage: 1 },
    ]);
  });

  test("one series that breaks is named, and so is a quantile that stops covering", async () => {
    const settings = { columns, performance: { metrics: [] } };
    const reasonFor = async (current) =>
      (await checkRows(forecasts(), current, settings)).find("y", "performance").reason;
    expect(await reasonFor(forecasts((shop) => (shop === 3 ? 9 : undefined)))).toMatch(
      /^mae of the series "3" rose: 1.5 → 9/,
    );
    expect(await reasonFor(forecasts().map((row) => ({ ...row, "q_0.9": row.y - 1 })))).toMatch(
      /^the 0.9 quantile covers 0%/,
    );
  });
});

describe("rankers", () => {
  const list = (items) => {
    const first = Math.floor(items * random.next());
    return [0, 1, 2].map((place) => `item${(first + place) % items}`);
  };

  test("where labels are clicks, a list without one is a miss", async () => {
    const make = (kind) => {
      const shown = list(100);
      return {
        p: JSON.stringify(shown),
        y: random.next() < (kind === "broken" ? 0.05 : 0.2) ? shown[1] : null,
      };
    };
    const { metrics, status } = (await broken(3000, make, { columns: ROLES })).find("y", "performance");
    expect([status, metrics.hit_rate, metrics.mrr]).toEqual([
      "critical",
      expect.closeTo(0.05, 1),
      metrics.hit_rate / 2,
    ]);
  });

  test("a ranker that narrows to a few items is found without clicks", async () => {
    const make = (kind) => ({ p: JSON.stringify(list(kind === "broken" ? 10 : 200)) });
    const found = (await broken(1000, make, { columns: { prediction: "p" } })).find("p", "catalogue");
    expect(found).toMatchObject({ status: "critical", metrics: { catalogue_coverage: 10 / 200 } });
  });

  test("the rows of a file of clicks add up", async () => {
    const shown = rows(30, (id) => ({ id, p: '["a","b","c"]', click: "a" }));
    const labels = writeScratch(
      "clicks.csv",
      toCsv(shown.flatMap(({ id }) => ["c", "b", "b"].map((click) => ({ id, click })))),
    );
    const { find } = await checkRows(shown, shown, { columns: { id: "id", prediction: "p" } }, { labels });
    expect(find("click", "performance").metrics).toMatchObject({
      mrr: 0.5,
      ndcg: expect.closeTo((1 / Math.log2(3) + 0.5) / (1 + 1 / Math.log2(3)), 9),
    });
  });
});

describe("columns", () => {
  const WORDS = "one two three four five six seven eight nine ten".split(" ");
  const sentence = (words = WORDS) =>
    `${Array.from({ length: 6 + Math.floor(6 * random.next()) }, () => random.pick(words)).join(" ")}.`;

  test("a language model's answers that are cut off, in another script or repeated are each found", async () => {
    const make = (kind, index) => {
      if (kind !== "broken") return { answer: sentence() };
      return {
        answer: [sentence().slice(0, -3), sentence(["один", "два", "три", "пять"]), "one two three."][
          index % 3
        ],
      };
    };
    const { find } = await broken(900, make, { columns: { prediction: "answer" } });
    const found = [find("answer (cut_off)"), find("answer (other_script)"), find("answer", "duplicates")];
    expect(found.map(({ status }) => status)).toEqual(["critical", "critical", "critical"]);
  });

  test("text without spaces is text", async () => {
    const make = (kind) => ({
      note: Array.from({ length: 20 }, () =>
        random.pick([...(kind === "broken" ? "山川草木花鳥風月" : "東西南北春夏秋冬")]),
      ).join(""),
    });
    expect((await broken(300, make)).find("note (unseen_words)").status).toBe("critical");
  });

  test("a counter is quiet as it grows, and flagged when it is reset or stands still", async () => {
    const at = (step, total) => ({ ts: iso(step * 60_000), total });
    const settings = { columns: { timestamp: "ts" } };
    const make = (kind, index) =>
      kind === "reference"
        ? at(index, 9000 + 3 * index)
        : at(500 + index, 3 * index + (kind === "healthy" ? 10_500 : 0));
    expect((await broken(500, make, settings)).find("total").status).toBe("critical");
    const stuck = await checkRows(
      rows(500, (index) => make("reference", index)),
      rows(500, (index) => at(500 + index, 10_500)),
      settings,
    );
    expect(stuck.find("total", "counter").reason).toMatch(/has stopped growing: 180 → 0 an hour/);
  });

  test("renumbered codes are found, as categories where the name says that they are codes", async () => {
    const make = (kind, index) => {
      const code = 100 + 37 * (index % 40) + Number(kind === "broken" && index % 4 === 1);
      return { branch_id: code, branch: code };
    };
    const { find } = await broken(1200, make);
    expect(find("branch_id", "quality").metrics.unseen_rate).toBe(0.25);
    expect(find("branch", "quality")).toMatchObject({
      status: "warning",
      reason: expect.stringContaining("columns.categorical"),
    });
  });

  test("durations are read as pandas and ISO 8601 write them", async () => {
    const make = (kind, index) => ({
      wait:
        kind === "reference"
          ? `0 days 00:01:${10 + (index % 40)}`
          : `PT${kind === "broken" ? 5 : 1}M${10 + (index % 40)}S`,
    });
    expect((await broken(400, make)).find("wait").reason).toMatch(
      /^wait's length in seconds moved up: median (89|90)[\d.]* → 3[23]/,
    );
  });

  test("a column that is not watched says so, and how to have it watched", async () => {
    const make = (index) => ({ seen: iso(index * DAY), token: `t${random.next()}` });
    const { find } = await checkRows(rows(100, make), rows(100, make));
    expect([find("seen"), find("token")]).toMatchObject([
      { status: "no_data", reason: expect.stringContaining("--timestamp") },
      { status: "no_data", reason: expect.stringContaining("columns.ignore") },
    ]);
  });

  test("a feature is stale by its own timestamp", async () => {
    const make = (kind, index) => ({
      ts: iso(DAY + index * 1000),
      x_at: iso(DAY - (kind === "broken" && index % 4 === 0 ? 3 * HOUR : 0)),
    });
    const { find } = await broken(200, make, {
      columns: { timestamp: "ts" },
      freshness: { x: { timestamp: "x_at", max_age: "1h" } },
    });
    expect(find("x", "freshness")).toMatchObject({ status: "critical", metrics: { stale_rate: 0.25 } });
  });

  test("a metric without a threshold is judged against the baseline", async () => {
    const make = (kind) => ({ tokens: (kind === "broken" ? 400 : 200) + 30 * random.normal() });
    const { find } = await broken(300, make, { metrics: { tokens: { direction: "lower_is_better" } } });
    expect(find("tokens", "metric")).toMatchObject({
      status: "critical",
      reason: expect.stringMatching(/^tokens rose/),
    });
  });

  test("the number of bins sets the reported PSI", async () => {
    const evenly = (from) => Array.from({ length: 100 }, (_, index) => ({ x: from + index }));
    const { find } = await checkRows(evenly(0), evenly(25), { drift: { bins: 2 } });
    expect(find("x").metrics.psi).toBeCloseTo(0.25 * Math.log(3), 9);
  });
});

test("a new price among recurring ones is no default, though a new value in a smooth column is", async () => {
  const make = (kind, index) => {
    const isNew = kind === "broken" && index % 14 === 0;
    const price =
      random.next() < 0.5 ? random.pick([1.25, 1.65, 2.95, 4.95]) : Math.round(40 * random.next()) / 4;
    return { price: isNew ? 7.75 : price, amount: isNew ? 1.2345 : random.normal() };
  };
  const { find } = await broken(4000, make);
  expect([find("price", "quality").status, find("amount", "quality").faults]).toEqual(["ok", ["spike"]]);
});
