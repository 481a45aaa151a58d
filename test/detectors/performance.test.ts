import { describe, expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { backtestRows, hourly } from "../support/backtest.js";
import { checkRows } from "../support/check.js";
import { classified, many, ROLES, without } from "../support/classifier.js";

const DETECTORS = ["performance", "estimated_performance", "concept_drift"];
const rows = (seed, count, options) => {
  const random = new Random(seed);
  return many(count, () => classified(random, options));
};
const reference = rows(1, 10_000);
const statuses = ({ find }) => DETECTORS.map((detector) => find("y", detector)?.status);
const check = (current, performance = {}) => checkRows(reference, current, { columns: ROLES, performance });
const flagged = ({ series }) =>
  DETECTORS.flatMap((detector) => series("y", detector)).filter((each) => each && each.status !== "ok");

describe("one comparison", () => {
  test("flipped labels with unchanged inputs are concept drift, which no estimate can see", async () => {
    const result = await check(rows(2, 3000, { flip: 0.2 }));
    expect(statuses(result)).toEqual(["critical", "ok", "critical"]);
    expect(result.find("y", "performance").reason).toMatch(
      /^accuracy fell: 0\.8\d+ → 0\.\d+, .* \(limit 0\.05\)/,
    );
    expect(result.find("y", "concept_drift").reason).toMatch(/where the inputs predict 0\.8/);
  });

  test("harder inputs lower true and estimated performance, and are not concept drift", async () => {
    expect(statuses(await check(rows(3, 3000, { spread: 1.2 })))).toEqual(["critical", "critical", "ok"]);
  });

  test("a drop between the limits is a warning, and a smaller one passes however sure it is", async () => {
    const settings = { metrics: ["accuracy"] };
    const status = async (flip) => statuses(await check(rows(4, 20_000, { flip }), settings))[0];
    expect([await status(0.06), await status(0.025)]).toEqual(["warning", "ok"]);
  });

  test("floors know each metric's direction, and need no labels in the baseline", async () => {
    const judge = async (floors) => {
      const settings = { columns: ROLES, performance: { floors } };
      return (await checkRows(without(reference.slice(0, 500), "y"), rows(5, 1000), settings)).find(
        "y",
        "performance",
      );
    };
    expect((await judge({ accuracy: 0.7, log_loss: 0.6 })).status).toBe("ok");
    expect((await judge({ accuracy: 0.95 })).reason).toMatch(/below its limit of 0.95/);
    expect(await judge({ log_loss: 0.2 })).toMatchObject({
      status: "critical",
      reason: expect.stringMatching(/above/),
    });
    expect((await judge({})).status).toBe("no_data");
  });

  test("a regression's errors are judged as shares of the baseline's", async () => {
    const random = new Random(6);
    const make = (noise, centre = 0) =>
      many(3000, () => {
        const x = random.normal(centre);
        return { x, p: 1e6 * x, y: 1e6 * (x + random.normal(0, noise)) };
      });
    const before = make(0.2);
    const judge = async (now) =>
      statuses(await checkRows(before, now, { columns: { prediction: "p", label: "y" } }));
    expect(await judge(make(0.1))).toEqual(["ok", undefined, "ok"]);
    expect(await judge(make(0.3))).toEqual(["critical", undefined, "critical"]);
    expect(await judge(make(0.3, 2))).toEqual(["critical", undefined, "ok"]);
  });

  test("rows without labels get an estimate and nothing else", async () => {
    expect(statuses(await check(without(rows(7, 500), "y")))).toEqual([undefined, "ok", undefined]);
  });
});

describe("over time", () => {
  test.each([
    ["balanced classes", {}, 100],
    ["a rare class", { centre: -7 }, 500],
  ])("healthy traffic with %s stays quiet at %j, %i rows a window", async (_, options, perHour) => {
    const random = new Random(8);
    const log = hourly(0, 72, perHour, () => classified(random, options));
    expect(flagged(await backtestRows(rows(9, 10_000, options), log, { columns: ROLES }))).toEqual([]);
  });

  test("a daily cycle that the baseline has too is harmless, and hides no real drop", async () => {
    const random = new Random(10);
    const make = (hour) =>
      classified(random, { spread: hour % 24 < 6 ? 1.5 : 3.5, flip: hour === 99 ? 0.3 : 0 });
    const result = await backtestRows(hourly(0, 72, 400, make), hourly(72, 100, 1500, make), {
      columns: ROLES,
    });
    const hours = result
      .series("y", "performance")
      .flatMap(({ status }, at) => (status === "ok" ? [] : [72 + at]));
    expect(hours).toEqual([99]);
    expect(flagged(result)).toHaveLength(2);
  });

  test("precision that falls only because positives are rarer is not flagged", async () => {
    const random = new Random(11);
    const make = (share) =>
      many(5000, () => {
        const y = Number(random.next() < share);
        return { x: random.next(), y, p: random.next() < 0.9 ? y : 1 - y };
      });
    const { find } = await checkRows(make(0.4), make(0.1), { columns: { prediction: "p", label: "y" } });
    expect(find("y", "performance").metrics.precision).toBeLessThan(0.6);
    expect(find("y", "performance").status).toBe("ok");
  });

  const daily = (seed, flipOn) => {
    const random = new Random(seed);
    const log = hourly(0, 8 * 24, 200, (hour) => classified(random, { flip: flipOn(hour / 24) }));
    return backtestRows(without(reference, "y"), log, { columns: ROLES, window: "1d" });
  };

  test("a slow decline is concept drift, even without labels in the baseline", async () => {
    const found = (await daily(12, (day) => 0.01 * day)).series("y", "concept_drift");
    expect(found[2].status).toBe("no_data");
    expect(found[7].reason).toMatch(/^accuracy has worsened over 7 days/);
    expect(found[7].metrics.decline).toBeCloseTo(0.047, 1);
  });

  test("a bad weekend is no trend", async () => {
    const found = (await daily(13, (day) => (day >= 5 && day < 7 ? 0.09 : 0))).series("y", "concept_drift");
    expect(found.slice(3).map(({ status }) => status)).toEqual(many(5, () => "ok"));
  });

  test("flipped labels fire an alert, and windows whose labels are not in yet keep it up", async () => {
    const random = new Random(14);
    const log = hourly(0, 8, 500, (hour) => ({
      ...classified(random, { flip: hour >= 4 ? 0.3 : 0 }),
      ...(hour >= 6 && { y: null }),
    }));
    const { series, alerts } = await backtestRows(reference, log, { columns: ROLES, warm_up: "0s" });
    expect(
      series("y", "concept_drift")
        .map(({ status }) => status[0])
        .join(""),
    ).toBe("oooocccc");
    expect(series("y", "performance")[7]).toMatchObject({
      rows: 0,
      metrics: { label_coverage: 0, judged_rows: 500 },
    });
    expect(alerts.filter(({ state }) => state === "firing").map(({ detector }) => detector)).toContain(
      "concept_drift",
    );
  });
});

test("NA among two classes is a label not yet known, not a wrong answer", async () => {
  const rows = Array.from({ length: 400 }, (_, index) => ({ x: index % 7, p: index % 2, y: index % 2 }));
  const current = rows.map((row, index) => (index < 100 ? { ...row, y: "NA" } : row));
  const { find } = await checkRows(rows, current, { columns: { prediction: "p", label: "y" } });
  expect(find("y", "performance").metrics).toMatchObject({ accuracy: 1, label_coverage: 0.75 });
});

test("a daily swing that each baseline hour is too small to show is allowed for in a large window", async () => {
  const chance = new Random(11);
  const row = (hour) => {
    const y = Number(chance.next() < 0.5);
    return {
      x: chance.normal(),
      y,
      p: chance.next() < 0.7 + 0.04 * Math.sin((Math.PI * hour) / 12) ? y : 1 - y,
    };
  };
  const { series } = await backtestRows(hourly(0, 96, 60, row), hourly(113, 116, 12_000, row), {
    columns: { prediction: "p", label: "y" },
  });
  expect(series("y", "performance").map(({ status }) => status)).toEqual(["ok", "ok", "ok"]);
});

test("any sure error is critical when the baseline had none", async () => {
  const made = (error) =>
    Array.from({ length: 2000 }, (_, row) => ({ x: row % 7, y: row / 7, p: row / 7 + error }));
  const { find } = await checkRows(made(0), made(3), { columns: { prediction: "p", label: "y" } });
  expect(find("y", "performance").status).toBe("critical");
});

/** A model that finds `recall` of the positives, and calls no negative one. */
const finding = (recall, row) => ({ y: row % 2, p: Number(row % 2 === 1 && row % 200 < 200 * recall) });
const BY_LABELS = { columns: { prediction: "p", label: "y" }, performance: { metrics: ["recall"] } };

// A drop that is barely sure must repeat to page, and fewer labels need a wider margin.
test.each([
  [0.8, 0.76, 1600, "ok"],
  [0.8, 0.74, 1600, "warning"],
  [0.8, 0.65, 1600, "critical"],
  [0.78, 0.6, 200, "warning"],
  [0.78, 0.5, 200, "critical"],
])("recall that falls from %d to %d on %d labels is %s", async (before, now, labels, status) => {
  const made = (share, length) =>
    Array.from({ length }, (_, row) => ({ x: row % 7, ...finding(share, row) }));
  const { find } = await checkRows(made(before, 20_000), made(now, labels), BY_LABELS);
  expect(find("y", "performance").status).toBe(status);
});

test.each([
  [0, 0.75, "warning"],
  [0.15, 0.75, "warning"],
  [2, 0.75, "ok"],
  [2, 0.65, "critical"],
])("with inputs that swing by %d a day, an hour's recall of %d is %s", async (height, recall, status) => {
  const chance = new Random(12);
  const row = (share) => (hour, index) => ({
    x: chance.normal(height * Math.sin((Math.PI * hour) / 12)),
    ...finding(share, index),
  });
  const [before, now] = [hourly(0, 72, 200, row(0.8)), hourly(72, 73, 8000, row(recall))];
  const { series } = await backtestRows(before, now, { ...BY_LABELS, warm_up: "0s" });
  expect(series("y", "performance")[0].status).toBe(status);
  if (status === "ok") expect(series("y", "performance")[0].reason).toContain("the inputs' daily cycle");
});
