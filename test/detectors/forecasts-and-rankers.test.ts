import { describe, expect, test } from "vitest";
import { DAY, HOUR, iso } from "../../src/common/time.js";
import { checkRows } from "../support/check.js";
import { toCsv, writeScratch } from "../support/files.js";
import { broken, ROLES, random, rows } from "../support/kinds.js";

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

  test.each([
    ["p#", "p10", "p90"],
    ["ETS-*", "ETS-lo-80", "ETS-hi-80"],
  ])("%s names quantiles, and leaves other columns alone", async (score, low, high) => {
    const all = forecasts().map(({ "q_0.1": a, "q_0.9": b, ...row }) => ({
      ...row,
      [low]: a,
      [high]: b,
      price: row.x,
    }));
    const { find } = await checkRows(all, all, { columns: { ...columns, score } });
    expect(find("y", "performance").quantiles).toEqual([
      { level: 0.1, coverage: 0.1 },
      { level: 0.9, coverage: 1 },
    ]);
    expect([low, high, "price"].map((name) => find(name).status)).toEqual(["ok", "ok", "ok"]);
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
