import { type Sql, sql } from "../db/sql.js";

/** pandas writes a list as Python prints it, with single quotes. */
export const asJson = (text: Sql): Sql =>
  sql`if(startsWith(${text}, '[\\'') OR startsWith(${text}, '[{\\'') OR startsWith(${text}, '{\\''), replaceAll(${text}, '\\'', '"'), ${text})`;

export const isList = (text: Sql): Sql => sql`(startsWith(${text}, '[') AND isValidJSON(${asJson(text)}))`;

export const numbersIn = (text: Sql): Sql =>
  sql`arrayFilter(item -> item IS NOT NULL, JSONExtract(${text}, 'Array(Nullable(Float64))'))`;

/** A column that has been through floats spells 17 as `17.0`. */
export const wholeNumber = (text: Sql): Sql =>
  sql`if(endsWith(${text}, '.0'), replaceRegexpOne(${text}, '^(-?[0-9]+)[.]0$', ${String.raw`\1`}), ${text})`;

/** A list's items as text. Any other value is a list of one. */
export const itemsIn = (text: Sql): Sql =>
  sql`arrayMap(each -> ${wholeNumber(sql`each`)},
    multiIf(${text} = '', [], startsWith(${text}, '['), JSONExtract(${asJson(text)}, 'Array(String)'), [${text}]))`;

const FLAGS = String.raw`^\[\s*(?:[01](?:\.0)?|true|false)(?:\s*,\s*(?:[01](?:\.0)?|true|false)){2,}\s*\]$`;

/** Whether a list has a 0 or a 1 for each tag, as scikit-learn's do. Three of them repeat an item, which no set does. */
export const isIndicator = (text: Sql): Sql => sql`match(${text}, ${FLAGS})`;

/** A multi-label answer's tags: a list's items, the places of an indicator's ones, or a text's parts. */
export const tagsIn = (text: Sql): Sql =>
  sql`arrayMap(tags -> multiIf(
    ${isIndicator(text)}, arrayFilter((_, flag) -> flag IN ('1', 'true'), arrayMap(place -> toString(place - 1), arrayEnumerate(tags)), tags),
    startsWith(${text}, '['), tags,
    arrayFilter(part -> part != '', splitByRegexp(' *[;|] *', arrayStringConcat(tags)))), [${itemsIn(text)}])[1]`;

/** Whether a value is a list of objects. */
export const holdsObjects = (text: Sql): Sql => sql`match(${text}, ${String.raw`^\[\s*\{`})`;

/** What each object of a list has under a key, where it has anything. `type` is the engine's. */
export const fieldsIn = (text: Sql, key: string, type: "Float64" | "String"): Sql =>
  sql`arrayMap(value -> assumeNotNull(value), arrayFilter(value -> value IS NOT NULL,
    arrayMap(object -> JSONExtract(object, ${key}, ${`Nullable(${type})`}), JSONExtractArrayRaw(${asJson(text)}))))`;

/** The number under a key of an object, or at a place of a list, from 0. Null if there is none. */
export const outputOf = (text: Sql, key: string | number): Sql =>
  sql`JSONExtract(${asJson(text)}, ${typeof key === "number" ? key + 1 : key}, 'Nullable(Float64)')`;
