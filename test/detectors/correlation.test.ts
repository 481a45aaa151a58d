import { describe, expect, it } from "vitest";
import { backtestRows, hourly } from "../support/backtest.js";
import { checkRows } from "../support/check.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(3);

/** `income` has a heavy tail. Neither column's own distribution depends on `link`. */
function row(link = 0.8, shift = 0) {
  const age = random.normal();
  const income = Math.exp(2 * (link * age + Math.sqrt(1 - link ** 2) * random.normal()));
  return { age: age + shift, income, noise: random.normal() };
}
const rows = (count, link?, shift?) => Array.from({ length: count }, () => row(link, shift));
const reference = rows(4_000);
const pairsIn = ({ findings }) => findings.filter(({ detector }) => detector === "correlation");

describe("correlation", () => {
  it("finds a broken relation between unchanged columns, from a sample of a large file", async () => {
    const result = await checkRows(reference, rows(30_000, 0));
    expect([result.find("age").status, result.find("income").status]).toEqual(["ok", "ok"]);
    const [pair, ...others] = pairsIn(result);
    expect([pair.subject, pair.status, others]).toEqual(["age ~ income", "critical", []]);
    // Spearman's coefficient of a normal pair is (6 / π) asin(0.8 / 2).
    expect(pair.metrics.baseline_correlation).toBeCloseTo(0.786, 1);
    expect(Math.abs(pair.metrics.correlation)).toBeLessThan(0.04);
    expect(pair.rows).toBeLessThan(11_000);
  });

  it("is quiet in small windows and under shifts of one column, and finds a break in 200 rows", async () => {
    const shifted = [0.3, 0.6, 1, 2, 5].flatMap((shift) => rows(200, 0.8, shift));
    const settings = { columns: { timestamp: undefined }, drift: { min_rows: 0 } };
    const log = [...rows(10_000), ...shifted, ...rows(200, 0)];
    const { series } = await backtestRows(reference, log, settings, { windowRows: 200 });
    const statuses = series("age ~ income", "correlation").map(({ status }) => status);
    expect(statuses.slice(0, 51)).toEqual(Array(51).fill("ok"));
    expect(statuses.slice(52)).toEqual(["no_data", "no_data", "no_data", "critical"]);
  });

  it("is quiet when two columns are related only through the time of day", async () => {
    const cyclic = (hour) => {
      const level = 1.2 * Math.sin((hour * Math.PI) / 12);
      return { load: random.normal(level), heat: random.normal(level) };
    };
    const past = hourly(-24, 0, 200, cyclic);
    const log = hourly(0, 12, 1_000, cyclic);
    const statuses = async (baseline) =>
      new Set(
        (await backtestRows(baseline, log)).series("load ~ heat", "correlation").map(({ status }) => status),
      );
    expect(await statuses(past)).toEqual(new Set(["ok"]));
    expect(await statuses(past.map(({ ts: _, ...rest }) => rest))).toEqual(new Set(["ok", "no_data"]));
  });

  it("can be turned off", async () => {
    expect(pairsIn(await checkRows(reference, rows(500, 0), { correlation: { pairs: 0 } }))).toEqual([]);
  });
});
