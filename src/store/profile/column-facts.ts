import type { ColumnFacts } from "../../summary/guess-roles.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { asJson } from "../sources/lists.js";
import type { Field, Table } from "../sources/table.js";
import { timeOf } from "../sources/values.js";
import { aggregateFields, holdsNumbers } from "./column-kinds.js";

/** Parsing times is slow, and the first rows say enough. */
const ROWS_TRIED_AS_TIMES = 2000;

/** Whether every value is a list of numbers, and all are of one length. */
function holdsVectors({ text }: Field): Sql {
  const size = sql`length(JSONExtract(${text}, 'Array(Float64)'))`;
  return sql`maxIf(${size}, ${text} != '') = minIf(${size}, match(${text}, ${String.raw`^\[\s*-?\d`}))
    AND minIf(${size}, ${text} != '') > 1`;
}

function holdsLabelledScores({ text }: Field): Sql {
  const has = (key: string): Sql => sql`JSONHas(${asJson(text)}, 1, ${key})`;
  return sql`minIf(${has("label")} AND ${has("score")}, ${text} != '')`;
}

/** A log's times go with its rows' places this closely, even when several pods wrote it. */
const ORDERED = 0.95;

async function isOrdered(database: Database, { from, position }: Table, field: Field): Promise<boolean> {
  const [[ordered] = [0]] = await database.tuples<[number]>(sql`
    SELECT ifNull(abs(corrStable(toFloat64(${position}), toFloat64(${timeOf(field)}))) > ${ORDERED}, 0)
    FROM ${from} WHERE ${position} < ${ROWS_TRIED_AS_TIMES}`);
  return Boolean(ordered);
}

/** What `guessRoles` needs to know of each column. */
export async function columnFacts(database: Database, table: Table): Promise<ColumnFacts[]> {
  const fields = [...table.fields.values()];
  const measure = async (aggregate: (field: Field) => Sql, where = sql`1`): Promise<(number | null)[]> => {
    const results = await aggregateFields<unknown>(database, { from: table.from, where }, fields, aggregate);
    return results.map((value) => (value === null ? null : Number(value)));
  };
  const present = await measure(({ text }) => sql`countIf(${text} != '')`);
  const distinct = await measure(({ text }) => sql`uniqExactIf(cityHash64(${text}), ${text} != '')`);
  const numeric = await measure(holdsNumbers);
  const fractions = await measure(({ number }) => sql`countIf(${number} != floor(${number}))`);
  const min = await measure(({ number }) => sql`min(${number})`);
  const max = await measure(({ number }) => sql`max(${number})`);
  const timeShare = await measure(
    (field) => sql`countIf(${timeOf(field)} IS NOT NULL) / greatest(1, countIf(${field.text} != ''))`,
    sql`${table.position} < ${ROWS_TRIED_AS_TIMES}`,
  );
  const ordered: boolean[] = [];
  for (const [index, field] of fields.entries())
    ordered.push((timeShare[index] ?? 0) > 0.5 && (await isOrdered(database, table, field)));
  const vectors = await measure(holdsVectors, sql`${table.position} < ${ROWS_TRIED_AS_TIMES}`);
  const labelledScores = await measure(holdsLabelledScores, sql`${table.position} < ${ROWS_TRIED_AS_TIMES}`);
  return [...table.fields.keys()].map((name, index) => ({
    name,
    present: present[index] ?? 0,
    distinct: distinct[index] ?? 0,
    numeric: Boolean(numeric[index]),
    vectors: Boolean(vectors[index]),
    labelledScores: Boolean(labelledScores[index]),
    whole: !fractions[index],
    min: min[index] ?? null,
    max: max[index] ?? null,
    timeShare: timeShare[index] ?? 0,
    ordered: Boolean(ordered[index]),
  }));
}
