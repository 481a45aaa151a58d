import { chunks } from "../../common/collections.js";
import { join, type Sql, sql } from "../db/sql.js";
import { COLUMNS_PER_QUERY } from "../measure/measure.js";
import { aggregateFields } from "../profile/column-kinds.js";
import type { Field } from "../sources/table.js";
import { isPlain, timeOf } from "../sources/values.js";
import { POSITION, type StagingArea, stagedColumn } from "./stage.js";

const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 50_000;
/** No number or date is longer. */
const SAMPLE_LENGTH = 80;
const EXAMPLES = 20;
/** In a longer file, looking at every value costs more than the simpler statements save. */
const ROWS_TRIED_AS_PLAIN = 250_000;

export interface Survey {
  /** Values from rows spread evenly through the file; empty ones are left out. */
  sample: string[];
  /** Whether a comma may stand in values that the sample lacks. */
  hasComma: boolean;
  /** Whether every value is known to be plain; see `isPlain`. */
  plain: boolean;
  /** The value in the last row. */
  last: string;
}

/** Whether a condition holds anywhere in each column. */
async function holdsAnywhere(
  stage: StagingArea,
  columns: Sql[],
  condition: (column: Sql) => Sql,
): Promise<boolean[]> {
  const found: number[] = [];
  for (const some of chunks(columns, COLUMNS_PER_QUERY)) {
    const tests = some.map((column) => sql`max(${condition(column)})`);
    found.push(
      ...(await stage.database.tuples<number[]>(sql`SELECT ${join(tests)} FROM ${stage.table}`)).flat(),
    );
  }
  return found.map(Boolean);
}

/** A look at each of the staged text columns at `places`. */
export async function surveyColumns(stage: StagingArea, places: readonly number[]): Promise<Survey[]> {
  const wanted = Math.max(50, Math.min(SAMPLE_ROWS, SAMPLE_CELLS / places.length));
  // Odd, so that rows which alternate are not all of one sort.
  const stride = Math.ceil(stage.rows / wanted) | 1;
  const columns = places.map(stagedColumn);
  if (columns.length === 0) return [];
  const rows = await stage.database.tuples<[string[]]>(sql`
    SELECT arrayMap(cell -> leftUTF8(cell, ${SAMPLE_LENGTH}), ${columns}) FROM ${stage.table}
    WHERE ${POSITION} % ${stride} = 0 OR ${POSITION} = ${stage.rows - 1} ORDER BY ${POSITION}`);
  // A sample of every row has shown its commas already.
  const commas = await holdsAnywhere(
    stage,
    stride === 1 ? [] : columns,
    (column) => sql`${column} LIKE '%,%'`,
  );
  const tried = stage.rows <= ROWS_TRIED_AS_PLAIN ? columns : [];
  const odd = await holdsAnywhere(stage, tried, (column) => sql`NOT ${isPlain(column)}`);
  return columns.map((_, index) => {
    const sample = rows.map(([cells]) => cells?.[index] ?? "").filter((cell) => cell !== "");
    return {
      sample,
      hasComma: commas[index] ?? false,
      plain: odd[index] === false,
      last: rows.at(-1)?.[0][index] ?? "",
    };
  });
}

/** The first few values that match `pattern`, from the whole column. */
export async function examplesOf(stage: StagingArea, text: Sql, pattern: RegExp): Promise<string[]> {
  const rows = await stage.database.tuples<[string]>(sql`SELECT leftUTF8(${text}, ${SAMPLE_LENGTH})
    FROM ${stage.table} WHERE match(${text}, ${pattern.source}) ORDER BY ${POSITION} LIMIT ${EXAMPLES}`);
  return rows.flat();
}

/** For each field, whether it holds no value at all. */
export async function areEmpty(stage: StagingArea, fields: readonly Field[]): Promise<boolean[]> {
  const source = { from: stage.table, where: sql`1` };
  const counts = await aggregateFields(
    stage.database,
    source,
    fields,
    ({ text }) => sql`countIf(${text} != '')`,
  );
  return counts.map((count) => count === 0);
}

/** How many of a field's values are not times, and the first of them. */
export async function unreadableTimes(
  stage: StagingArea,
  field: Field,
): Promise<{ count: number; first: string }> {
  const [found] = await stage.database.rows<{ count: number; first: string }>(sql`
    SELECT count() AS count, argMin(${field.text}, ${POSITION}) AS first FROM ${stage.table}
    WHERE ${field.text} != '' AND ${timeOf(field)} IS NULL`);
  return found ?? { count: 0, first: "" };
}
