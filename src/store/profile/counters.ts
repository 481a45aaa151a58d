import { chunks } from "../../common/collections.js";
import type { ColumnName, Derivation } from "../../summary/column.js";
import type { Database } from "../db/database.js";
import { join, raw, sql } from "../db/sql.js";
import { COLUMNS_PER_QUERY } from "../measure/measure.js";
import type { RowSource } from "../sources/source.js";
import { sampleOf } from "./derive-columns.js";

/** A column plainly only grows when it hardly ever falls in time order, and rises too often for a calendar. */
const GROWS = { falls: 0.01, rises: 0.1, leastRises: 100 };

/** Those of some numeric columns that only grow. Without times no order is known, and none is found. */
export async function findCounters(
  database: Database,
  source: RowSource,
  names: readonly ColumnName[],
  rows: number,
): Promise<string[]> {
  const { from, where, time, rowHash } = sampleOf(source, rows);
  const found: string[] = [];
  for (const some of chunks(names, COLUMNS_PER_QUERY)) {
    const alias = (index: number) => raw(`value_${index}`);
    const steps = some.map(
      (_, index) => sql`arrayDifference(arrayMap(row -> assumeNotNull(row.3),
        arraySort(groupArrayIf((at, turn, ${alias(index)}), ${alias(index)} IS NOT NULL)))) AS ${raw(`steps_${index}`)}`,
    );
    const verdicts = some.map((_, index) => {
      const own = raw(`steps_${index}`);
      return sql`arrayCount(step -> step < 0, ${own}) <= ${GROWS.falls} * length(${own})
        AND arrayCount(step -> step > 0, ${own}) >= greatest(${GROWS.leastRises}, ${GROWS.rises} * length(${own}))`;
    });
    const [grows = []] = await database.tuples<number[]>(sql`
      SELECT ${join(verdicts)} FROM (SELECT ${join(steps)} FROM (
        SELECT ${time} AS at, ${rowHash} AS turn, ${join(some.map((name, index) => sql`${source.field(name).number} AS ${alias(index)}`))}
        FROM ${from} WHERE ${where}) WHERE at IS NOT NULL)`);
    found.push(...some.filter((_, index) => grows[index]).map(({ name }) => name));
  }
  return found;
}

/** A counter never again falls below its first value in the baseline, nor afterwards below its last. */
export async function counterDerivation(
  database: Database,
  source: RowSource,
  column: ColumnName,
): Promise<Derivation> {
  const { number } = source.field(column);
  const [[first, last, until] = []] = await database.tuples<(number | null)[]>(
    sql`SELECT min(${number}), max(${number}), max(${source.time}) FROM ${source.from} WHERE ${source.where} AND isFinite(${number})`,
  );
  return {
    from: column.name,
    measure: "fallen_back",
    first: first ?? 0,
    last: last ?? 0,
    until: until ?? Number.MAX_SAFE_INTEGER,
  };
}
