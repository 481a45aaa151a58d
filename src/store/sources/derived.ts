import { DAY } from "../../common/time.js";
import type { ColumnName, Derivation, Role } from "../../summary/column.js";
import { type Sql, sql } from "../db/sql.js";
import { fieldsIn, isList, itemsIn, numbersIn, outputOf, tagsIn } from "./lists.js";
import type { RowSource } from "./source.js";
import type { Field } from "./table.js";
import { timeOf } from "./values.js";

/** With or without the day that Parquet readers put before it. */
export const TIME_OF_DAY =
  /^(?:1970-01-01[ T])?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:Z| ?[AaPp][Mm])?$/;

const AMOUNT = String.raw`(\d+(?:\.\d+)?)`;
/** As pandas and Python print one, and as ISO 8601 does. The groups of each are days, hours, minutes and seconds. */
export const DURATIONS = [
  String.raw`^(?:(-?\d+) days?,? \+?)?(\d+):([0-5]\d):${AMOUNT}$`,
  `^P(?:${AMOUNT}D)?(?:T(?:${AMOUNT}H)?(?:${AMOUNT}M)?(?:${AMOUNT}S)?)?$`,
] as const;

/** These scripts put no spaces between words, so each character counts as one. */
export const UNSPACED = String.raw`[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}]`;
export const SENTENCE_END = String.raw`[.!?…。！？؟।]["'”’»)\]]*$`;

export const wordsIn = (text: Sql): Sql =>
  sql`extractAll(lowerUTF8(toValidUTF8(${text})), ${String.raw`${UNSPACED}|\pL+`})`;

export const lettersIn = (text: Sql, script = "L"): Sql =>
  sql`countMatches(toValidUTF8(${text}), ${`\\p{${script}}`})`;

/** The sum of a pattern's groups, each times its unit. */
function weighedGroups(text: Sql, pattern: string, units: number[]): Sql {
  return sql`arraySum(arrayMap((part, unit) -> toFloat64OrZero(part) * unit,
    arrayResize(extractGroups(${text}, ${pattern}), ${units.length}), ${units}))`;
}

function shareUnseen(items: Sql, vocabulary: string[]): Sql {
  return sql`arrayCount(item -> item NOT IN ${vocabulary}, ${items}) / greatest(1, length(${items}))`;
}

export const itemsOf = (text: Sql, role: Role): Sql => (role === "prediction" ? tagsIn(text) : itemsIn(text));

/** Epoch milliseconds of a number that spells a date, such as 20260301; otherwise null. */
function compactDate(number: Sql): Sql {
  const day = sql`YYYYMMDDToDate32(toUInt32(least(abs(ifNull(${number}, 0)), 1e8)))`;
  return sql`if(toYYYYMMDD(${day}) = ${number}, toInt64(toInt32(${day})) * ${DAY}, NULL)`;
}

type Row = Pick<RowSource, "time" | "answers">;

function numberOf(derivation: Derivation, field: Field, { time, answers }: Row, role: Role): Sql {
  const { text, number } = field;
  const { classes, probabilities, score } = answers;
  const items = itemsOf(text, role);
  switch (derivation.measure) {
    case "characters":
      return sql`lengthUTF8(toValidUTF8(${text}))`;
    case "unseen_words":
      return shareUnseen(wordsIn(text), derivation.vocabulary);
    case "other_script":
      return sql`greatest(0, ${lettersIn(text)} - ${lettersIn(text, derivation.script)}) / greatest(1, ${lettersIn(text)})`;
    case "cut_off":
      return sql`NOT match(toValidUTF8(${text}), ${SENTENCE_END})`;
    // A client may send an answer of one item bare.
    case "items":
      return sql`if(startsWith(${text}, '{'), JSONLength(${text}), if(${isList(text)} OR ${role === "prediction"}, length(${items}), NULL))`;
    case "unseen_items":
      return shareUnseen(items, derivation.vocabulary);
    case "item":
      return sql`has(${items}, ${derivation.key})`;
    case "mean":
      return sql`if(empty(${numbersIn(text)}), NULL, arrayAvg(item -> assumeNotNull(item), ${numbersIn(text)}))`;
    case "field":
      return sql`arrayAvg(${fieldsIn(text, derivation.key, "Float64")})`;
    case "unseen_in_field":
      return shareUnseen(fieldsIn(text, derivation.key, "String"), derivation.vocabulary);
    case "output":
      return outputOf(text, derivation.key);
    case "top":
      return sql`if(empty(${probabilities}), greatest(${score}, 1 - ${score}), arrayMax(${probabilities}))`;
    case "probability":
      return sql`${probabilities}[indexOf(${classes}, ${derivation.key})]`;
    case "age":
      return sql`(${time} - coalesce(${compactDate(number)}, ${timeOf(field)})) / ${DAY}`;
    case "hour": {
      const hour = sql`${weighedGroups(text, TIME_OF_DAY.source, [3600, 60, 1])} / 3600`;
      return sql`multiIf(NOT match(${text}, ${TIME_OF_DAY.source}), NULL,
        ${text} ILIKE '%m', ${hour} % 12 + 12 * (${text} ILIKE '%pm'), ${hour})`;
    }
    case "seconds": {
      const [printed, iso] = DURATIONS.map(
        (form) => sql`match(${text}, ${form}), ${weighedGroups(text, form, [86_400, 3600, 60, 1])}`,
      ) as [Sql, Sql];
      return sql`multiIf(${printed}, ${iso}, ${number})`;
    }
    case "fallen_back": {
      const { first, last, until } = derivation;
      return sql`${number} < if(ifNull(${time} > ${until}, 0), ${last}, ${first})`;
    }
  }
}

/** When a derived column has no value though its source has one. None of these is a value of the wrong type. */
function absentWhen(derivation: Derivation, { text }: Field, { time, answers }: Row): Sql | undefined {
  switch (derivation.measure) {
    case "mean":
      return sql`${text} = '[]'`;
    case "field":
      return sql`empty(${fieldsIn(text, derivation.key, "Float64")})`;
    case "unseen_in_field":
      return sql`empty(${fieldsIn(text, derivation.key, "String")})`;
    case "age":
      return sql`${time} IS NULL`;
    case "top":
      return sql`empty(${answers.probabilities}) AND ${answers.score} IS NULL`;
    case "probability":
      return sql`NOT has(${answers.classes}, ${derivation.key})`;
    default:
      return undefined;
  }
}

/** Gives a source's `field` its derived columns. */
export function withDerived(fieldOf: (column: ColumnName) => Field, row: Row): (column: ColumnName) => Field {
  return ({ derived, ...column }) => {
    if (!derived) return fieldOf(column);
    const field = fieldOf({ name: derived.from, role: column.role });
    // Class probabilities have no one column.
    const given = column.role === "score" ? sql`'1'` : field.text;
    const absent = absentWhen(derived, field, row);
    const text = absent ? sql`if(${absent}, '', ${given})` : given;
    return {
      text,
      number: sql`CAST(if(${text} = '', NULL, ${numberOf(derived, field, row, column.role)}), 'Nullable(Float64)')`,
    };
  };
}
