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
  /** Whether a value may hold a NUL or a full-width sign. */
  hasRarity: boolean;
  /** The values in the first and the last row. */
  first: string;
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
  // A sample of every row has shown these already.
  const commas = await holdsAnywhere(
    stage,
    stride === 1 ? [] : columns,
    (column) => sql`${column} LIKE '%,%'`,
  );
  // Every full-width digit begins with these two bytes.
  const rarities = await holdsAnywhere(
    stage,
    stride === 1 ? [] : columns,
    (column) => sql`position(${column}, char(0)) OR position(${column}, unhex('EFBC'))`,
  );
  const tried = stage.rows <= ROWS_TRIED_AS_PLAIN ? columns : [];
  const odd = await holdsAnywhere(stage, tried, (column) => sql`NOT ${isPlain(column)}`);
  return columns.map((_, index) => {
    const sample = rows.map(([cells]) => cells?.[index] ?? "").filter((cell) => cell !== "");
    return {
      sample,
      hasComma: commas[index] ?? false,
      plain: odd[index] === false,
      hasRarity:
        rarities[index] ?? sample.some((cell) => cell.length >= SAMPLE_LENGTH || /[\0０-９]/.test(cell)),
      first: rows[0]?.[0][index] ?? "",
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

/** A cell at the foot of a table, beside what its column holds in the rows of data. */
export interface Footing {
  text: string;
  number: number | null;
  /** Whether no row of data has the same text. */
  isNew: boolean;
  /** Whether every row of data has a number or a time. */
  onlyFigures: boolean;
  count: number;
  nonzero: number;
  total: number;
  varies: boolean;
}

/** The rows from position `end` on, taking those before it as the data. */
export async function footings(
  stage: StagingArea,
  fields: readonly Field[],
  end: number,
): Promise<Footing[][]> {
  const rows: Footing[][] = [];
  const data = { from: stage.table, where: sql`${POSITION} < ${end}` };
  const columns = await aggregateFields<(number | null)[]>(stage.database, data, fields, (field) => {
    const { number } = field;
    return sql`tuple(count(${timeOf(field)}), count(${number}), countIf(${number} != 0), sum(${number}),
      min(${number}) < max(${number}))`;
  });
  for (let position = end; position < stage.rows; position++) {
    const cells = await aggregateFields<[string, number | null]>(
      stage.database,
      { from: stage.table, where: sql`${POSITION} = ${position}` },
      fields,
      ({ text, number }) => sql`any(tuple(${text}, ${number}))`,
    );
    const repeats = await aggregateFields<number>(
      stage.database,
      data,
      fields.map((field, place) => ({
        ...field,
        text: sql`nullIf(${field.text}, ${cells[place]?.[0] ?? ""})`,
      })),
      ({ text }) => sql`countIf(${text} IS NULL)`,
    );
    rows.push(
      cells.map(([text, number], place) => {
        const [figures, count = 0, nonzero = 0, total = 0, varies] = (columns[place] ?? []).map(Number);
        const onlyFigures = end > 1 && figures === end;
        return {
          text,
          number,
          isNew: repeats[place] === 0,
          onlyFigures,
          count,
          nonzero,
          total,
          varies: varies === 1,
        };
      }),
    );
  }
  return rows;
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
