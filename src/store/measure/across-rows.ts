// What no single row shows: repeated texts, and how far a counter has gone.
import { HASH_BITS, SMALLEST_KEPT } from "../../stats/distinct.js";
import type { Column, Derivation } from "../../summary/column.js";
import { join, sql } from "../db/sql.js";
import type { Field } from "../sources/table.js";
import type { Scan } from "./measure.js";
import { type MomentsTuple, momentsOf, toMoments } from "./moments.js";

/** The columns that are watched by some measure, with their own values. */
function sourcesOf({ plan, source }: Scan, measure: Derivation["measure"]): (Column & { field: Field })[] {
  return plan.columns.flatMap((column) =>
    column.derived?.measure === measure
      ? { ...column, field: source.field({ name: column.derived.from, role: column.role }) }
      : [],
  );
}

export async function measureTexts(scan: Scan): Promise<void> {
  const { database, source, keys, summaryAt } = scan;
  const columns = sourcesOf(scan, "characters");
  if (columns.length === 0) return;
  const found = await database.tuples<[number, string, number, number, number[]]>(sql`
    SELECT slice, served_by, place, sum(times), groupArraySorted(${SMALLEST_KEPT})(hash)
    FROM (
      SELECT slice, served_by, place, bitShiftRight(cityHash64(written), ${64 - HASH_BITS}) AS hash, count() AS times
      FROM (SELECT ${keys}, ${columns.map(({ field }) => field.text)} AS all_written FROM ${source.from} WHERE ${source.where})
      ARRAY JOIN ${[...columns.keys()]} AS place, all_written AS written
      WHERE written != '' GROUP BY slice, served_by, place, hash)
    GROUP BY slice, served_by, place`);
  for (const [slice, version, place, rows, smallest] of found) {
    const summary = summaryAt(slice, version);
    summary.texts = (summary.texts ?? new Map()).set(columns[place]?.name, { rows, smallest });
  }
}

export async function measureCounters(scan: Scan): Promise<void> {
  const { database, source, keys, summaryAt } = scan;
  const columns = sourcesOf(scan, "fallen_back");
  if (columns.length === 0) return;
  const reaches = columns.map(
    ({ field }) =>
      sql`(${momentsOf(field.number)}, ${momentsOf(sql`if(${field.number} IS NULL, NULL, toFloat64(${source.time}))`)})`,
  );
  const found = await database.tuples<[number, string, ...[MomentsTuple, MomentsTuple][]]>(
    sql`SELECT ${keys}, ${join(reaches)} FROM ${source.from} WHERE ${source.where} GROUP BY slice, served_by`,
  );
  for (const [slice, version, ...each] of found) {
    const counters = each.flatMap(([values, times], place) =>
      values[0] > 0
        ? [
            [
              columns[place]?.name ?? "",
              { values: toMoments(values), ...(times[0] > 0 && { times: toMoments(times) }) },
            ] as const,
          ]
        : [],
    );
    if (counters.length > 0) summaryAt(slice, version).counters = new Map(counters);
  }
}
