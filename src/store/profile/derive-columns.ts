import { maxBy } from "../../common/collections.js";
import type { ColumnRoles } from "../../config/model.js";
import type { ColumnName, Derivation } from "../../summary/column.js";
import { type Content, contentOf, derivedColumns, type ValueFacts } from "../../summary/content.js";
import { namesCodes } from "../../summary/guess-roles.js";
import { leastRowsOfWord } from "../../summary/vocabulary.js";
import type { Database } from "../db/database.js";
import { join, type Sql, sql } from "../db/sql.js";
import {
  DURATIONS,
  itemsOf,
  lettersIn,
  SENTENCE_END,
  TIME_OF_DAY,
  UNSPACED,
  wordsIn,
} from "../sources/derived.js";
import { asJson, fieldsIn, holdsObjects, isList, numbersIn } from "../sources/lists.js";
import { filtered, type RowSource } from "../sources/source.js";
import type { Field } from "../sources/table.js";
import { timeOf } from "../sources/values.js";
import { aggregateFields } from "./column-kinds.js";

const ROWS_LOOKED_AT = 5000;
/** A list's items are watched one by one if there are no more kinds than this. */
const MAX_ITEM_COLUMNS = 20;
const SCRIPTS = [
  "Latin",
  "Cyrillic",
  "Greek",
  "Arabic",
  "Hebrew",
  "Devanagari",
  "Han",
  "Hiragana",
  "Hangul",
  "Thai",
];
/** Where fewer texts than this end a sentence, one that does not is no sign of being cut off. */
const FINISHED_SHARE = 0.5;

export function sampleOf(source: RowSource, rows: number): RowSource {
  return filtered(source, sql`${source.rowHash} % ${Math.max(1, Math.ceil(rows / ROWS_LOOKED_AT))} = 0`);
}

const FACTS: Record<keyof ValueFacts, (field: Field) => Sql> = {
  given: ({ text }) => sql`countIf(${text} != '')`,
  distinct: ({ text }) => sql`uniqExactIf(${text}, ${text} != '')`,
  lists: ({ text }) => sql`countIf(${isList(text)})`,
  ofNumbers: ({ text }) =>
    sql`countIf(startsWith(${text}, '[') AND isValidJSON(${text}) AND length(${numbersIn(text)}) = JSONLength(${text}))`,
  ofObjects: ({ text }) => sql`countIf(${holdsObjects(text)})`,
  clocks: ({ text }) => sql`countIf(match(${text}, ${TIME_OF_DAY.source}))`,
  durations: ({ text }) => sql`countIf(match(${text}, ${DURATIONS.join("|")}))`,
  dates: ({ text }) =>
    sql`countIf(${timeOf({ text, number: sql`CAST(NULL, 'Nullable(Float64)')` })} IS NOT NULL)`,
  sentences: ({ text }) =>
    sql`countIf(countSubstrings(${text}, ' ') >= 2 OR match(toValidUTF8(${text}), ${`(?:${UNSPACED}.*){8}`}))`,
};

/** The commonest of some lists' items, commonest first. Empty if they hardly recur. */
async function vocabularyOf(database: Database, { from, where }: RowSource, items: Sql): Promise<string[]> {
  // The empty word counts the rows.
  const counts = sql`SELECT arrayJoin(arrayDistinct(arrayPushBack(listed, ''))) AS word, count() AS uses
    FROM (SELECT ${items} AS listed FROM ${from} WHERE ${where}) WHERE notEmpty(listed) GROUP BY word`;
  const found = await database.tuples<[isRows: number, uses: number, words: number]>(
    sql`SELECT word = '' AS is_rows, uses, count() FROM (${counts}) GROUP BY is_rows, uses`,
  );
  const spectrum = new Map(found.flatMap(([isRows, uses, words]) => (isRows ? [] : [[uses, words]])));
  const least = leastRowsOfWord(spectrum, found.find(([isRows]) => isRows)?.[1] ?? 0);
  if (least === undefined) return [];
  const words = await database.tuples<[string]>(
    sql`SELECT word FROM (${counts}) WHERE word != '' AND uses >= ${least} ORDER BY uses DESC, word`,
  );
  return words.flat();
}

async function textDerivations(
  database: Database,
  source: RowSource,
  column: ColumnName,
  rows: number,
): Promise<Derivation[]> {
  const [from, { text }, sample] = [column.name, source.field(column), sampleOf(source, rows)];
  const [[finished = 0, ...letters] = []] = await database.tuples<number[]>(sql`
    SELECT avg(match(toValidUTF8(written), ${SENTENCE_END})), ${join(SCRIPTS.map((script) => sql`sum(${lettersIn(sql`written`, script)})`))}
    FROM (SELECT ${text} AS written FROM ${sample.from} WHERE ${sample.where}) WHERE written != ''`);
  const script = maxBy(SCRIPTS, (each) => letters[SCRIPTS.indexOf(each)] ?? 0) ?? "Latin";
  return [
    { from, measure: "characters" },
    // The engine cannot tell the type of an empty list.
    {
      from,
      measure: "unseen_words",
      vocabulary: ["", ...(await vocabularyOf(database, source, wordsIn(text)))],
    },
    { from, measure: "other_script", script },
    ...(finished >= FINISHED_SHARE ? [{ from, measure: "cut_off" } as const] : []),
  ];
}

/** A list's length, its share of new items, and whether it holds each of a few. */
export async function listDerivations(
  database: Database,
  source: RowSource,
  column: ColumnName,
): Promise<Derivation[]> {
  const from = column.name;
  const items = await vocabularyOf(database, source, itemsOf(source.field(column).text, column.role));
  return [
    { from, measure: "items" },
    { from, measure: "unseen_items", vocabulary: ["", ...items] },
    ...(items.length <= MAX_ITEM_COLUMNS ? items : []).map(
      (key) => ({ from, measure: "item", key }) as const,
    ),
  ];
}

/** A list of objects' length and, for each key, the mean of its numbers or its share of new values. */
async function objectDerivations(
  database: Database,
  source: RowSource,
  column: ColumnName,
  rows: number,
): Promise<Derivation[]> {
  const [from, { text }, sample] = [column.name, source.field(column), sampleOf(source, rows)];
  const keys = await database.tuples<[key: string, holdsNumbers: number]>(sql`
    SELECT member.1 AS member_key, avg(toFloat64OrNull(member.2) IS NOT NULL) > 0.5 FROM (
      SELECT arrayJoin(arrayFlatten(arrayMap(object -> JSONExtractKeysAndValuesRaw(object), JSONExtractArrayRaw(${asJson(text)})))) AS member
      FROM ${sample.from} WHERE ${sample.where})
    WHERE member.2 != 'null' GROUP BY member_key ORDER BY member_key LIMIT ${MAX_ITEM_COLUMNS + 1}`);
  if (keys.length > MAX_ITEM_COLUMNS) return listDerivations(database, source, column);
  const derivations: Derivation[] = [{ from, measure: "items" }];
  for (const [key, holdsNumbers] of keys) {
    if (holdsNumbers && !namesCodes(key)) derivations.push({ from, measure: "field", key });
    else {
      const known = await vocabularyOf(database, source, fieldsIn(text, key, "String"));
      derivations.push({ from, measure: "unseen_in_field", key, vocabulary: ["", ...known] });
    }
  }
  return derivations;
}

/** The numbers to watch in place of some columns' values, by column. A date's age needs the rows to have times. */
export async function deriveColumns(
  database: Database,
  source: RowSource,
  names: readonly ColumnName[],
  { rows, roles }: { rows: number; roles: ColumnRoles },
): Promise<Map<string, ColumnName[]>> {
  const declared = [...roles.categorical, ...roles.protected, ...roles.segments];
  const open = names.filter(({ name }) => !declared.includes(name));
  const counts = await aggregateFields<number[]>(
    database,
    sampleOf(source, rows),
    open.map(source.field),
    (field) => sql`${Object.values(FACTS).map((count) => count(field))}`,
  );
  const derived = new Map<string, ColumnName[]>();
  for (const [index, column] of open.entries()) {
    const facts = Object.fromEntries(
      Object.keys(FACTS).map((fact, place) => [fact, counts[index]?.[place] ?? 0]),
    );
    const [from, content] = [column.name, contentOf(facts as Record<keyof ValueFacts, number>)];
    const ways: Record<Content, () => Derivation[] | Promise<Derivation[]>> = {
      text: () => textDerivations(database, source, column, rows),
      list: () => listDerivations(database, source, column),
      objects: () => objectDerivations(database, source, column, rows),
      numbers: () => [
        { from, measure: "mean" },
        { from, measure: "items" },
      ],
      date: () => [{ from, measure: "age" }],
      clock: () => [{ from, measure: "hour" }],
      duration: () => [{ from, measure: "seconds" }],
    };
    if (content) derived.set(from, derivedColumns(column.role, await ways[content]()));
  }
  return derived;
}
