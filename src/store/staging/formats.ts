import { chunks } from "../../common/collections.js";
import { messageOf } from "../../common/errors.js";
import { identifier, join, type Sql, sql } from "../db/sql.js";
import { COLUMNS_PER_QUERY } from "../measure/measure.js";
import { type Load, POSITION, type StagingArea, stagedColumn } from "./stage.js";

/** A file in a stage's folder, under a name that the reader chose. */
export interface LocalFile {
  path: string;
  bytes: number;
}

/** JSON keys, each with the keys nested under it; none for a plain value. */
export type KeyTree = Map<string, KeyTree>;

export function fileTable({ path }: LocalFile, format: string, structure = "auto"): Sql {
  // The engine has no escape for glob characters in the store's own path, but `?` matches each of them.
  return sql`file(${path.replace(/[*{}]/g, "?")}, ${format}, ${structure}, 'none')`;
}

/** Whether the engine could read every row. It stops at the first it cannot, and skips none. */
async function attempt(stage: StagingArea, load: Load): Promise<boolean> {
  try {
    await stage.load(load);
    return true;
  } catch (error) {
    if (/MEMORY_LIMIT_EXCEEDED|NOT_ENOUGH_SPACE/.test(messageOf(error))) throw error;
    return false;
  }
}

function csvLoad(file: LocalFile, width: number, settings: Load["settings"]): Load {
  const columns = Array.from({ length: width }, (_, index) => stagedColumn(index));
  const structure = join(columns.map((column) => sql`${column} String`));
  return {
    from: fileTable(file, "CSV", structure.text),
    columns: columns.map((value) => ({ value })),
    settings: { input_format_csv_detect_header: 0, ...settings },
    bytes: file.bytes,
  };
}

/** Loads CSV that the reader wrote itself: no header, and rows that may stop early. */
export function loadRewritten(stage: StagingArea, file: LocalFile, width: number): Promise<void> {
  const load = csvLoad(file, Math.max(1, width), {
    input_format_csv_allow_variable_number_of_columns: 1,
  });
  return stage.load(load);
}

async function noRowHas(stage: StagingArea, oddities: readonly Sql[]): Promise<boolean> {
  for (const some of chunks(oddities, COLUMNS_PER_QUERY)) {
    const odd = some.map((condition) => sql`(${condition})`);
    const found = await stage.database.tuples(
      sql`SELECT 1 FROM ${stage.table} WHERE ${join(odd, " OR ")} LIMIT 1`,
    );
    if (found.length > 0) return false;
  }
  return true;
}

const notUtf8 = (place: number): Sql => sql`NOT isValidUTF8(${stagedColumn(place)})`;

export interface CsvLayout {
  delimiter: string;
  header: readonly string[];
  /** For each column, whether it may hold words, whose encoding matters. */
  worded: readonly boolean[];
}

/** Loads a file whose first line is its header. False if any row needs a closer look. */
export async function loadCleanCsv(stage: StagingArea, file: LocalFile, layout: CsvLayout): Promise<boolean> {
  const { delimiter, header, worded } = layout;
  const load = csvLoad(file, header.length, {
    format_csv_delimiter: delimiter,
    input_format_csv_allow_whitespace_or_tab_as_delimiter: Number(delimiter.trim() === ""),
    input_format_csv_skip_trailing_empty_lines: 1,
  });
  // The header is parsed as a row: told to skip it, the engine would run on past a lone carriage return.
  if (!(await attempt(stage, { ...load, from: sql`(SELECT * FROM ${load.from} OFFSET 1)` }))) return false;
  // The first cells are enough to suspect an empty row, or a second header, which may follow a byte-order mark.
  const telling = header.slice(0, 5);
  const empty = join(
    header.slice(0, 100).map((_, place) => sql`${stagedColumn(place)} = ''`),
    " AND ",
  );
  const repeated = join(
    telling.map((name, place) => sql`endsWith(${stagedColumn(place)}, ${name.trim()})`),
    " AND ",
  );
  // A quote that is never closed takes the rest of the file into the last cell, without an error.
  const unclosed = sql`${POSITION} = ${stage.rows - 1} AND match(${stagedColumn(header.length - 1)}, ${"[\n\x1a]"})`;
  return noRowHas(stage, [
    unclosed,
    ...(header.length > 1 ? [empty, repeated] : []),
    ...worded.flatMap((words, place) => (words ? [notUtf8(place)] : [])),
  ]);
}

function structureOf(keys: KeyTree): Sql {
  return join(
    [...keys].map(
      ([key, nested]) =>
        sql`${identifier(key)} ${nested.size > 0 ? sql`Tuple(${structureOf(nested)})` : sql`String`}`,
    ),
  );
}

function leaves(value: Sql, keys: KeyTree): Sql[] {
  if (keys.size === 0) return [value];
  return [...keys.values()].flatMap((nested, index) =>
    leaves(sql`tupleElement(${value}, ${index + 1})`, nested),
  );
}

/** Loads JSON objects, a column for each leaf of `keys`. False if a row has another key or shape. */
export async function loadCleanJson(stage: StagingArea, file: LocalFile, keys: KeyTree): Promise<boolean> {
  const values = [...keys].flatMap(([key, nested]) => leaves(identifier(key), nested));
  const loaded = await attempt(stage, {
    from: fileTable(file, "JSONEachRow", structureOf(keys).text),
    columns: values.map((value) => ({ value })),
    settings: {
      input_format_skip_unknown_fields: 0,
      input_format_json_ignore_unknown_keys_in_named_tuple: 0,
      input_format_json_read_objects_as_strings: 0,
    },
    bytes: file.bytes,
  });
  return (
    loaded &&
    noRowHas(
      stage,
      values.map((_, place) => notUtf8(place)),
    )
  );
}
