import type { ColumnRoles } from "../../config/model.js";
import type { ColumnName, Derivation } from "../../summary/column.js";
import { type Content, contentOf, type ValueFacts } from "../../summary/content.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import { isList, numbersIn, TIME_OF_DAY, wordsIn } from "../sources/derived.js";
import { filtered, type RowSource } from "../sources/source.js";
import type { Field } from "../sources/table.js";
import { aggregateFields } from "./column-kinds.js";

const ROWS_LOOKED_AT = 5000;
/** A word in fewer rows is unseen in the baseline too, so that its own rows do not pass for more familiar than new ones. */
const VOCABULARY = { words: 5000, leastRows: 3 };

type Counts = [
  given: number,
  distinct: number,
  lists: number,
  ofNumbers: number,
  clocks: number,
  dates: number,
  sentences: number,
];

const countsOf = ({
  text,
}: Field) => sql`(countIf(${text} != ''), uniqExactIf(${text}, ${text} != ''), countIf(${isList(text)}),
  countIf(${isList(text)} AND length(${numbersIn(text)}) = JSONLength(${text})), countIf(match(${text}, ${TIME_OF_DAY.source})),
  countIf(${text} LIKE '____-__-__%' AND parseDateTime64BestEffortOrNull(if(${text} LIKE '____-__-__%', ${text}, '')) IS NOT NULL),
  countIf(countSubstrings(${text}, ' ') >= 2))`;

async function vocabularyOf(
  database: Database,
  { from, where }: RowSource,
  { text }: Field,
): Promise<string[]> {
  const words = await database.tuples<[string]>(sql`
    SELECT arrayJoin(arrayDistinct(${wordsIn(text)})) AS word FROM ${from} WHERE ${where}
    GROUP BY word HAVING count() >= ${VOCABULARY.leastRows} ORDER BY count() DESC, word LIMIT ${VOCABULARY.words}`);
  // The engine cannot tell the type of an empty list.
  return ["", ...words.flat()];
}

/** The numbers to watch in place of some columns' values, by column. The first keeps the column's name. */
export async function deriveColumns(
  database: Database,
  source: RowSource,
  names: readonly ColumnName[],
  { rows, roles }: { rows: number; roles: ColumnRoles },
): Promise<Map<string, ColumnName[]>> {
  const declared = [...roles.categorical, ...roles.protected, ...roles.segments];
  const open = names.filter(({ name, role }) => role === "feature" && !declared.includes(name));
  const sample = filtered(source, sql`${source.rowHash} % ${Math.ceil(rows / ROWS_LOOKED_AT)} = 0`);
  const counts = await aggregateFields<Counts>(database, sample, open.map(source.field), countsOf);
  const derived = new Map<string, ColumnName[]>();
  for (const [index, column] of open.entries()) {
    const [given, distinct, lists, ofNumbers, clocks, dates, sentences] = counts[index] as Counts;
    const facts: ValueFacts = { given, distinct, lists, ofNumbers, clocks, dates, sentences };
    const content = contentOf(facts);
    const timed = async (): Promise<boolean> =>
      (await database.tuples(sql`SELECT 1 FROM ${source.from} WHERE ${source.time} IS NOT NULL LIMIT 1`))
        .length > 0;
    if (!content || (content === "date" && !(await timed()))) continue;
    const vocabulary = content === "text" ? await vocabularyOf(database, source, source.field(column)) : [];
    const from = column.name;
    const ways: Record<Content, Derivation[]> = {
      text: [
        { from, measure: "characters" },
        { from, measure: "unseen_words", vocabulary },
      ],
      numbers: [
        { from, measure: "mean" },
        { from, measure: "items" },
      ],
      list: [{ from, measure: "items" }],
      date: [{ from, measure: "age" }],
      clock: [{ from, measure: "hour" }],
    };
    const columns = ways[content].map((way, place) => ({
      ...column,
      name: place === 0 ? from : `${from} (${way.measure})`,
      derived: way,
    }));
    derived.set(from, columns);
  }
  return derived;
}
