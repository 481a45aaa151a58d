import { DAY } from "../../common/time.js";
import type { ColumnName, Derivation } from "../../summary/column.js";
import { type Sql, sql } from "../db/sql.js";
import type { Field } from "./table.js";
import { timeOf } from "./values.js";

/** With or without the day that Parquet readers put before it. */
export const TIME_OF_DAY = /^(?:1970-01-01[ T])?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$/;

export const wordsIn = (text: Sql): Sql =>
  sql`extractAll(lowerUTF8(toValidUTF8(${text})), ${String.raw`\pL+`})`;

export const isList = (text: Sql): Sql => sql`(startsWith(${text}, '[') AND isValidJSON(${text}))`;

export const numbersIn = (text: Sql): Sql =>
  sql`arrayFilter(item -> item IS NOT NULL, JSONExtract(${text}, 'Array(Nullable(Float64))'))`;

function numberOf(derivation: Derivation, field: Field, time: Sql): Sql {
  const { text } = field;
  switch (derivation.measure) {
    case "characters":
      return sql`lengthUTF8(toValidUTF8(${text}))`;
    case "unseen_words":
      return sql`arrayCount(word -> word NOT IN ${derivation.vocabulary}, ${wordsIn(text)}) / greatest(1, length(${wordsIn(text)}))`;
    case "items":
      return sql`if(${isList(text)}, JSONLength(${text}), NULL)`;
    case "mean":
      return sql`if(empty(${numbersIn(text)}), NULL, arrayAvg(item -> assumeNotNull(item), ${numbersIn(text)}))`;
    case "age":
      return sql`(${time} - ${timeOf(field)}) / ${DAY}`;
    case "hour":
      return sql`if(match(${text}, ${TIME_OF_DAY.source}), arraySum(arrayMap((part, place) -> toFloat64OrZero(part) / pow(60, place - 1),
        extractGroups(${text}, ${TIME_OF_DAY.source}), arrayEnumerate(extractGroups(${text}, ${TIME_OF_DAY.source})))), NULL)`;
  }
}

/** Gives a source's `field` its derived columns. `time` is the row's. */
export function withDerived(
  fieldOf: (column: ColumnName) => Field,
  time: Sql,
): (column: ColumnName) => Field {
  return ({ derived, ...column }) => {
    if (!derived) return fieldOf(column);
    const field = fieldOf({ name: derived.from, role: column.role });
    // An empty list has no mean, and a row without a time no age. Neither is a value of the wrong type.
    const absent = { mean: sql`${field.text} = '[]'`, age: sql`${time} IS NULL` }[derived.measure as string];
    const text = absent ? sql`if(${absent}, '', ${field.text})` : field.text;
    return {
      text,
      number: sql`CAST(if(${text} = '', NULL, ${numberOf(derived, field, time)}), 'Nullable(Float64)')`,
    };
  };
}
