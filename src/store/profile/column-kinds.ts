import { chunks } from "../../common/collections.js";
import type { Database } from "../db/database.js";
import { join, raw, type Sql, sql } from "../db/sql.js";
import { COLUMNS_PER_QUERY } from "../measure/measure.js";
import type { RowSource } from "../sources/source.js";
import type { Field } from "../sources/table.js";
import { looksMissing } from "../sources/values.js";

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
    // Named once: the engine analyses a long expression again wherever it is repeated.
    const named = some.map((field, index) => {
      const [text, number] = [raw(`text_${index}`), raw(`number_${index}`)];
      return { text, number, definition: sql`${field.text} AS ${text}, ${field.number} AS ${number}` };
    });
    const [row = []] = await database.tuples<Result[]>(sql`
      SELECT ${join(named.map(aggregate))}
      FROM (SELECT ${join(named.map(({ definition }) => definition))} FROM ${source.from} WHERE ${source.where})`);
    results.push(...row);
  }
  return results;
}

/**
 * Whether a field holds numbers. Booleans, codes with leading zeros and ids too long for a float do
 * not. One padded or enormous value among measurements does not make them codes.
 */
export function holdsNumbers({ text, number }: Field): Sql {
  const numbers = sql`countIf(${number} IS NOT NULL AND lower(${text}) NOT IN ('true', 'false'))`;
  const padded = sql`countIf(startsWith(${text}, '0') AND substring(${text}, 2, 1) BETWEEN '0' AND '9')`;
  const fractions = sql`countIf(${number} != floor(${number}))`;
  const long = sql`countIf(abs(${number}) > ${Number.MAX_SAFE_INTEGER} AND match(${text}, '^-?[0-9]+$'))`;
  return sql`${numbers} > 2 * ${long} AND ${padded} <= if(${fractions} = 0, 0, ${1 - NUMERIC_SHARE} * ${numbers})
    AND ${numbers} >= ${NUMERIC_SHARE} * countIf(${number} IS NOT NULL OR NOT ${looksMissing(text)})`;
}

const ROWS_PER_CODE = 10;

/** Whether a field of numbers holds only whole ones, which recur. */
export function holdsCodes({ number }: Field): Sql {
  return sql`countIf(${number} != floor(${number})) = 0 AND uniqExact(${number}) * ${ROWS_PER_CODE} <= count(${number})`;
}
