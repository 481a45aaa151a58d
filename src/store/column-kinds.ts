import { chunks } from "../common/collections.js";
import type { Database } from "./database.js";
import { COLUMNS_PER_QUERY } from "./measures/measure.js";
import type { RowSource } from "./source.js";
import { join, type Sql, sql } from "./sql.js";
import type { Field } from "./table.js";
import { looksMissing } from "./values.js";

/** A few stray words do not turn a column of numbers into categories; they count as wrong types. */
const NUMERIC_SHARE = 0.99;

/** One aggregate of each field, in order. */
export async function aggregateFields<Result>(
  database: Database,
  source: Pick<RowSource, "from" | "where">,
  fields: readonly Field[],
  aggregate: (field: Field) => Sql,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const some of chunks(fields, COLUMNS_PER_QUERY)) {
    const [row = []] = await database.tuples<Result[]>(
      sql`SELECT ${join(some.map(aggregate))} FROM ${source.from} WHERE ${source.where}`,
    );
    results.push(...row);
  }
  return results;
}

/** Whether a field holds numbers. Booleans, codes with leading zeros and ids too long for a float do not. */
export function holdsNumbers({ text, number }: Field): Sql {
  const codeLike = sql`(startsWith(${text}, '0') AND substring(${text}, 2, 1) BETWEEN '0' AND '9')
    OR (abs(${number}) > ${Number.MAX_SAFE_INTEGER} AND match(${text}, '^[0-9]+$'))`;
  const numbers = sql`countIf(${number} IS NOT NULL AND lower(${text}) NOT IN ('true', 'false'))`;
  return sql`${numbers} > 0 AND countIf(${codeLike}) = 0
    AND ${numbers} >= ${NUMERIC_SHARE} * countIf(${number} IS NOT NULL OR NOT ${looksMissing(text)})`;
}
