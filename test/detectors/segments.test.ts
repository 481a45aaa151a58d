import { describe, expect, it } from "vitest";
import { backtestRows, hourly, START } from "../support/backtest.js";
import { checkRows } from "../support/check.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(11);
const settings = { columns: { segments: ["region"] } };

/** "west" is 5% of the rows, and its amounts have always been higher. */
function row(change = (_) => ({}), west = 0.05) {
  const region = random.next() < west ? "west" : random.pick(["north", "south", "east"]);
  const usual = {
    region,
    amount: random.normal(region === "west" ? 60 : 50, 10),
    plan: random.pick(["a", "b", "c"]),
  };
  return { ...usual, ...change(usual) };
}
const rows = (count, change?, west?) => Array.from({ length: count }, () => row(change, west));
const inWest = (change) => (usual) => (usual.region === "west" ? change(usual) : {});
const reference = rows(10_000);

describe("segments", () => {
  it("finds a shift in a 5% group that the whole column hides", async () => {
    const { find } = await checkRows(
      reference,
      rows(
        4_000,
        inWest(({ amount }) => ({ amount: amount + 12 })),
      ),
      settings,
    );
    expect(find("amount").status).toBe("ok");
    expect(find("region", "segment")).toMatchObject({
      status: "critical",
      segment: { column: "region", value: "west", feature: "amount" },
      reason: expect.stringContaining('Where region is "west", amount has values'),
    });
    expect(find("region", "segment").faults).toBeUndefined();
  });

  it.each([
    ["missing", () => ({ plan: null })],
    ["stuck", () => ({ amount: 55 })],
    ["spike", () => (random.next() < 0.4 ? { amount: -999 } : {})],
  ])("calls a group's %s values breakage, and blames it for the column's fault", async (fault, change) => {
    const { find } = await checkRows(reference, rows(4_000, inWest(change)), settings);
    const { status, faults, segment } = find("region", "segment");
    expect([status, faults, segment.value]).toEqual(["critical", [fault], "west"]);
    if (fault === "stuck") return;
    const quality = find(segment.feature, "quality");
    expect(quality.segment).toMatchObject({ column: "region", value: "west" });
    expect(quality.segment.share).toBeGreaterThan(0.9);
    expect(quality.reason).toContain('of the change is where region is "west"');
  });

  it("does not flag a change in the groups' sizes, but blames the group for what follows", async () => {
    const { find } = await checkRows(reference, rows(4_000, undefined, 0.7), settings);
    expect(find("region", "segment").status).toBe("ok");
    expect(find("amount").segment.value).toBe("west");
  });

  it("blames no group for a change that all share", async () => {
    const everywhere = ({ amount }) => ({ amount: amount + 12, ...(random.next() < 0.3 && { plan: null }) });
    const { find, findings } = await checkRows(reference, rows(4_000, everywhere), settings);
    expect(find("amount").status).toBe("critical");
    expect(find("region", "segment").status).toBe("ok");
    expect(findings.filter(({ segment }) => segment)).toEqual([]);
  });

  it("says when a change began within a file that has times", async () => {
    const broken = (hour) => (usual) => ({
      ...(hour >= 4 && usual.region === "west" && { plan: null }),
      ...(hour >= 7 && { amount: usual.amount + 30 }),
    });
    const log = hourly(0, 10, 500, (hour) => row(broken(hour)));
    const { find } = await checkRows(reference, log, { columns: { ...settings.columns, timestamp: "ts" } });
    const hourOf = ({ since }) => (Date.parse(since) - START) / 3_600_000;
    expect(hourOf(find("region", "segment"))).toBeCloseTo(4, 1);
    expect(hourOf(find("plan", "quality"))).toBeCloseTo(4, 1);
    expect(hourOf(find("amount"))).toBeCloseTo(7, 1);
  });

  it("stays quiet through a group's own daily cycle, then dates nulls and blames the feed", async () => {
    const cycle = (hour) =>
      inWest(({ amount }) => ({ amount: amount + 10 * Math.sin((hour * Math.PI) / 12) }));
    const past = hourly(-48, 0, 400, (hour) => row(cycle(hour), 0.2));
    const log = hourly(0, 12, 1_000, (hour) =>
      row(hour < 9 ? cycle(hour) : inWest(() => ({ plan: null })), 0.2),
    );
    const quality = { allow: ["missing"] };
    const { series, incidents } = await backtestRows(past, log, { ...settings, quality });
    const since = new Date(START + 9 * 3_600_000).toISOString();
    expect(series("region", "segment").map((finding) => [finding.status, Date.parse(finding.since)])).toEqual(
      [...Array(9).fill(["ok", Number.NaN]), ...Array(3).fill(["critical", Date.parse(since)])],
    );
    expect(incidents.map(({ diagnosis }) => diagnosis)).toEqual(["upstream_data"]);
  });
});
