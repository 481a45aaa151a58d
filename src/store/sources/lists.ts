import { type Sql, sql } from "../db/sql.js";

/** pandas writes a list as Python prints it, with single quotes. */
export const asJson = (text: Sql): Sql =>
  sql`if(startsWith(${text}, '[\\'') OR startsWith(${text}, '{\\''), replaceAll(${text}, '\\'', '"'), ${text})`;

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

/** The number under a key of an object, or at a place of a list, from 0. Null if there is none. */
export const outputOf = (text: Sql, key: string | number): Sql =>
  sql`JSONExtract(${asJson(text)}, ${typeof key === "number" ? key + 1 : key}, 'Nullable(Float64)')`;
