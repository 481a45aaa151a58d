import type { Database } from "../db/database.js";
import { identifier, join, type Sql, sql } from "../db/sql.js";
import { fileTable, type LocalFile } from "./formats.js";
import type { StagingArea } from "./stage.js";

/** A typical cell's length as text, since a Parquet file's size says little about its rows'. */
const BYTES_PER_CELL = 8;

interface Leaf {
  name: string;
  value: Sql;
  type: string;
}

/** A struct's members, under dotted names; any other column as it is. */
async function flatten(database: Database, column: Leaf): Promise<Leaf[]> {
  if (!/^(Nullable\()?Tuple\(/.test(column.type)) return [column];
  const example = sql`assumeNotNull(defaultValueOfTypeName(${column.type}))`;
  const [[names] = [[]]] = await database.tuples<[string[]]>(sql`SELECT tupleNames(${example})`);
  const [types = []] = await database.tuples<string[]>(
    sql`SELECT ${join(names.map((_, index) => sql`toTypeName(tupleElement(${example}, ${index + 1}))`))}`,
  );
  const members = names.map((name, index) => ({
    name: `${column.name}.${name}`,
    value: sql`tupleElement(${column.value}, ${index + 1})`,
    type: types[index] ?? "",
  }));
  return (await Promise.all(members.map((member) => flatten(database, member)))).flat();
}

/** Types whose values a Float64 holds exactly. They skip the trip through text. */
const isNumber = ({ type }: Leaf): boolean => /^(Nullable\()?(Float64|U?Int(8|16|32))\b/.test(type);

function asText({ value, type }: Leaf): Sql {
  // The engine reads a null list as an empty one.
  if (/^(Array|Map)\(/.test(type)) return sql`if(empty(${value}), '', toJSONString(${value}))`;
  if (/^(Nullable\()?DateTime/.test(type)) {
    return sql`replaceRegexpOne(ifNull(toString(${value}, 'UTC'), ''), '[.]0+$', '')`;
  }
  return sql`ifNull(toString(${value}), '')`;
}

function inSeconds(leaf: Leaf, perSecond: number | undefined): Leaf {
  if (perSecond === undefined || !/^(Nullable\()?Int64/.test(leaf.type)) return leaf;
  return { ...leaf, value: sql`(${leaf.value} / ${perSecond})`, type: "Float64" };
}

/** Loads a Parquet file, with `durations` in seconds. Gives each column's name, and whether it is staged as numbers rather than text. */
export async function loadParquet(
  stage: StagingArea,
  file: LocalFile,
  { durations, isTime }: { durations: ReadonlyMap<string, number>; isTime: (name: string) => boolean },
): Promise<{ name: string; typed: boolean }[]> {
  const { database } = stage;
  const from = fileTable(file, "Parquet");
  const leaves: Leaf[] = [];
  for (const [name, type] of await database.tuples<[string, string]>(sql`DESCRIBE ${from}`)) {
    const found = await flatten(database, { name, type, value: identifier(name) });
    leaves.push(...found.map((leaf) => inSeconds(leaf, durations.get(leaf.name))));
  }
  // Only text is respelled, and a whole number may be a date such as 20260301.
  const isTyped = (leaf: Leaf): boolean =>
    isNumber(leaf) && !(isTime(leaf.name) && leaf.type.includes("Int"));
  const [[rows] = [0]] = await database.tuples<[number]>(sql`SELECT count() FROM ${from}`);
  await stage.load({
    from,
    columns: leaves.map((leaf) =>
      isTyped(leaf)
        ? {
            value: sql`if(isNaN(${leaf.value}), NULL, toFloat64(${leaf.value}))`,
            type: sql`Nullable(Float64)`,
          }
        : { value: asText(leaf) },
    ),
    settings: { input_format_parquet_preserve_order: 1 },
    bytes: Math.max(file.bytes, rows * leaves.length * BYTES_PER_CELL),
  });
  return leaves.map((leaf) => ({ name: leaf.name, typed: isTyped(leaf) }));
}
