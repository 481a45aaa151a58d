import fc from "fast-check";
import { expect, test } from "vitest";
import { DEFAULT_MODEL } from "../../src/config/model.js";
import { withFiles } from "../../src/offline/open-files.js";
import { total } from "../../src/stats/histogram.js";
import { sql } from "../../src/store/db/sql.js";
import { summarise, summariseSlices } from "../../src/store/measure/summarise.js";
import { decode, encode } from "../../src/summary/codec.js";
import { mergeSummaries } from "../../src/summary/merge.js";
import { engine } from "../support/engine.js";
import { toCsv, writeScratch } from "../support/files.js";

const SLICES = [0, 1, 2, 3];

const number = fc.oneof(
  fc.integer({ min: -80, max: 400 }).map((n) => n / 8),
  fc.constantFrom(null, "oops", "inf", "-inf", "-0"),
);
const row = fc.record({
  x: number,
  kind: fc.constantFrom("a", "b", "new", "__proto__", null),
  version: fc.constantFrom("1", "2", null),
  part: fc.constantFrom(...SLICES),
});

/** The stored form, with maps in a fixed order and each number passed through `asNumber`. */
const comparable = (summary, asNumber = Number) =>
  JSON.parse(encode(summary), (key, value) => {
    if (key === "$map") return value.sort(([a], [b]) => (a < b ? -1 : 1));
    return typeof value === "number" ? asNumber(value) : value;
  });

test("summaries of parts, stored and merged in any order, equal one summary of all the rows", async () => {
  const training = Array.from({ length: 41 }, (_, i) => ({ x: i, kind: i % 3 ? "a" : "b" }));
  const reference = writeScratch("reference.csv", toCsv(training));
  const settings = { ...DEFAULT_MODEL, columns: { ...DEFAULT_MODEL.columns, version: "version" } };
  const order = fc.shuffledSubarray(SLICES, { minLength: SLICES.length });

  const property = fc.asyncProperty(
    fc.array(row, { minLength: 1, maxLength: 150, size: "max" }),
    order,
    (rows, slices) => {
      const current = writeScratch("current.csv", toCsv(rows));
      return withFiles(
        engine,
        { reference, current, settings },
        async ({ database, baseline, table, source }) => {
          const whole = await summarise(database, baseline.plan, source);
          const part = sql`assumeNotNull(${table.fields.get("part").number})`;
          const parts = await summariseSlices(database, baseline.plan, source, part);
          const stored = slices
            .filter((slice) => parts.has(slice))
            .map((slice) => decode(encode(parts.get(slice))));
          const merged = mergeSummaries(stored.flatMap((versions) => [...versions.values()]));
          // Sums of floats depend a little on their order.
          expect(comparable(merged)).toEqual(comparable(whole, (value) => expect.closeTo(value, 8)));

          const count = (...values) => rows.filter(({ x }) => values.includes(x)).length;
          const x = whole.numeric.get("x");
          expect(x).toMatchObject({
            missing: count(null),
            invalid: count("oops"),
            infinite: count("inf", "-inf"),
          });
          expect(total(x.counts)).toBe(rows.length - count(null, "oops", "inf", "-inf"));
          const kind = whole.categorical.get("kind");
          expect(total(kind.counts) + kind.missing).toBe(rows.length);
        },
      );
    },
  );
  await fc.assert(property, { numRuns: 12, endOnFailure: true });
});

test("a summary survives the codec, whatever its columns and values are called", () => {
  const name = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("__proto__", "$map", "$cells", "min"));
  const value = fc.double({ noNaN: true, noDefaultInfinity: true }).map((each) => each + 0);
  const cells = fc.array(fc.oneof(fc.constant(0), value)).map((values) => Float64Array.from(values));
  const mapOf = (part) => fc.array(fc.tuple(name, part)).map((pairs) => new Map(pairs));
  const summary = fc.record({
    rows: fc.nat(),
    numeric: mapOf(fc.record({ counts: cells, offsets: cells, missing: fc.nat(), min: value })),
    categorical: mapOf(fc.record({ counts: cells, missing: fc.nat(), unseen: mapOf(fc.nat()) })),
  });
  fc.assert(fc.property(summary, (each) => void expect(decode(encode(each))).toEqual(each)));
});
