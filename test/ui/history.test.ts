import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { HOUR, MINUTE } from "../../src/common/time.js";
import { storageSchema } from "../../src/config/storage.js";
import { openStore, type Store } from "../../src/store/db/store.js";
import { windowAt } from "../../src/store/repos/finding-history.js";
import { saveFindings } from "../../src/store/repos/findings.js";
import { emptyNumeric, emptySummary } from "../../src/summary/summary.js";
import { distributionOf } from "../../src/views/distribution.js";
import { axisOf, bucketsOver, readHistory } from "../../src/views/model-history.js";
import { scratchFolder } from "../support/files.js";

const START = Date.UTC(2026, 2, 2);
const at = (minutes) => START + minutes * MINUTE;
const finding = (detector, subject, status, metrics, version) => ({
  detector,
  subject,
  status,
  metrics,
  version,
  rows: 9,
  reason: "",
});

describe("history", () => {
  let store: Store;
  beforeAll(async () => {
    store = await openStore(storageSchema.parse({ path: scratchFolder() }));
    const save = (from, to, ...findings) =>
      saveFindings(store.evaluation, "m", { start: at(from), end: at(to) }, findings);
    await save(
      0,
      30,
      finding("drift", "__proto__", "ok", { psi: 0.01 }, "1"),
      finding("drift", "__proto__", "no_data", { psi: null }, "2"),
    );
    await save(
      30,
      35,
      finding("drift", "__proto__", "critical", { psi: 0.5 }),
      finding("latency", "ms", "warning", { p95: 90 }),
    );
    await save(
      35,
      40,
      finding("drift", "__proto__", "ok", { psi: 0.02 }),
      finding("latency", "ms", "ok", { p95: 30 }),
    );
    await save(
      50,
      60,
      finding("drift", "__proto__", "no_data", { psi: null }),
      finding("quality", "z", "warning", {}),
    );
  });
  afterAll(() => store.close());

  it("keeps each bucket's worst window, spreads a long one back, and leaves gaps as gaps", async () => {
    const { features, series } = await readHistory(store.charts, "m", {
      start: at(0),
      end: at(70),
      step: 10 * MINUTE,
    });
    expect(features).toEqual([
      { subject: "z", drift: "-------", quality: "-----w-", psi: Array(7).fill(null) },
      {
        subject: "__proto__",
        drift: "oooc-n-",
        quality: "-------",
        psi: [0.01, 0.01, 0.01, 0.5, null, null, null],
      },
    ]);
    expect(series).toEqual([
      {
        detector: "latency",
        subject: "ms",
        version: null,
        status: "---w---",
        metrics: { p95: [null, null, null, 90, null, null, null] },
      },
    ]);
  });

  it.each([
    [-10, 30],
    [32, 35],
    [35, 35],
    [45, 40],
    [999, 60],
  ])("takes minute %i to the window that ends at %i", async (minute, end) => {
    expect((await windowAt(store.charts, "m", at(minute))).end).toBe(at(end));
  });

  it.each([1, 999, HOUR, 24 * HOUR, 1000 * HOUR, START])(
    "covers %i ms with a bounded number of buckets",
    (length) => {
      const span = { start: START + 77 - length, end: START + 77 };
      const buckets = bucketsOver(span, 100);
      expect(axisOf(buckets).buckets).toBeLessThanOrEqual(101);
      expect([buckets.start <= span.start, buckets.end >= span.end]).toEqual([true, true]);
    },
  );
});

describe("a distribution", () => {
  const numeric = { name: "x", role: "feature", kind: "numeric", grid: [1, 2, 3], deciles: [] };
  const counted = (rows, missing, counts) => ({
    ...emptySummary(),
    rows,
    numeric: new Map([["x", { ...emptyNumeric(numeric), missing, counts: Float64Array.from(counts) }]]),
  });

  it("gives whole values a bin each", () => {
    const [was, now] = [counted(100, 0, [0, 50, 0, 30, 0, 20, 0]), counted(50, 10, [0, 0, 0, 10, 0, 30, 0])];
    expect(distributionOf(numeric, was, now)).toMatchObject({
      edges: [1, 2, 3, 4],
      baseline: { shares: [0, 0.5, 0.3, 0.2, 0], missing_rate: 0, statistics: { median: 1.5 } },
      current: { shares: [0, 0, 0.25, 0.75, 0], missing_rate: 0.2, statistics: { mean: 2.75 } },
    });
  });

  it("has no shares for an empty window, rather than zeros", () => {
    const { current } = distributionOf(numeric, counted(5, 0, [0, 5, 0, 0, 0, 0, 0]), emptySummary());
    expect(current).toMatchObject({ rows: 0, shares: null, missing_rate: null });
  });

  it("names new categories, and accounts for those that it cannot name", () => {
    const column = { name: "c", role: "feature", kind: "categorical", categories: ["a"] };
    const of = (counts, unseen) => ({
      ...emptySummary(),
      rows: 10,
      categorical: new Map([
        ["c", { counts: Float64Array.from(counts), missing: 0, unseen: new Map(unseen) }],
      ]),
    });
    expect(distributionOf(column, of([10, 0]), of([4, 6], [["A", 5]]))).toMatchObject({
      bins: [{ name: "a", type: "known" }, { name: "A", type: "unseen" }, { type: "other_unseen" }],
      baseline: { shares: [1, 0, 0] },
      current: { shares: [0.4, 0.5, 0.1] },
    });
  });
});
