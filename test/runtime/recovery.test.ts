import { expect, test } from "vitest";
import { backtestRows, hourly } from "../support/backtest.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(8);
const COPIES = 4;
const [BEGINS, ENDS] = [4, 12];
const KINDS = {
  renamed: (broken) => ["DE", "FR", broken ? "usa" : "US"][Math.floor(random.next() * 3)],
  filled: (broken) => (broken && random.next() < 0.3 ? 0 : random.normal(40, 9)),
  jumped: (broken) => random.normal(broken ? 1.2 : 0),
  shifted: (broken) => random.normal(broken ? 0.5 : 0),
  cycled: (broken, hour) => random.normal(Math.sin((2 * Math.PI * hour) / 24) + (broken ? 0.5 : 0)),
};
const namesOf = (kind) => Array.from({ length: COPIES }, (_, copy) => `${kind}${copy}`);
const row = (hour) =>
  Object.fromEntries(
    Object.entries(KINDS).flatMap(([kind, make]) =>
      namesOf(kind).map((name) => [name, make(hour >= BEGINS && hour < ENDS, hour)]),
    ),
  );
const replay = backtestRows(hourly(-168, 0, 100, row), hourly(0, 16, 100, row));

/** The share of a kind's findings that are flagged, in some windows. */
async function flaggedShare(kind, from, to) {
  const { series } = await replay;
  const findings = namesOf(kind).flatMap((name) => series(name).slice(from, to));
  return findings.filter(({ status }) => status !== "ok").length / findings.length;
}

test.for(Object.keys(KINDS))(
  "in thin windows, a %s column stays flagged while it is broken, and clears once it is mended",
  { timeout: 120_000 },
  async (kind) => {
    expect(await flaggedShare(kind, BEGINS + 3, ENDS)).toBeGreaterThanOrEqual(0.9);
    expect(await flaggedShare(kind, ENDS, ENDS + 4)).toBeLessThan(0.15);
  },
);

test("a window that shows the change by itself is described by its own rows", async () => {
  const { series } = await replay;
  for (const name of namesOf("jumped")) expect(series(name)[BEGINS + 1].metrics.judged_rows).toBe(100);
});
