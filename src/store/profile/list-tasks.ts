import { InputError } from "../../common/errors.js";
import type { PerformanceConfig } from "../../config/performance.js";
import { type ListFacts, listKindOf } from "../../summary/list-kind.js";
import type { RankingTask, RegressionTask, Task } from "../../summary/task.js";
import type { Database } from "../db/database.js";
import { join, type Sql, sql } from "../db/sql.js";
import { asJson, isIndicator, itemsIn, numbersIn, outputOf } from "../sources/lists.js";
import type { RowSource } from "../sources/source.js";

const MAX_OUTPUTS = 100;
const USUAL_K = 10;
/** Of a larger catalogue, a sample of about this many items is followed. */
const FOLLOWED_ITEMS = 20_000;
/** Where this many labels are in their own lists, they are clicks, and a list that failed has none. */
const ONLY_CLICKS = 0.99;

function listsOf({ answers, from, where }: RowSource): Sql {
  return sql`(SELECT *, ${itemsIn(sql`answer`)} AS items, ${itemsIn(sql`truth`)} AS wanted FROM (
    SELECT ${answers.prediction.text} AS answer, ${answers.label.text} AS truth FROM ${from} WHERE ${where})
    WHERE answer != '')`;
}

async function factsOf(database: Database, lists: Sql): Promise<ListFacts> {
  const [facts] = await database.rows<ListFacts>(sql`
    SELECT count() AS rows, countIf(truth != '') AS labels, countIf(truth != '' AND NOT startsWith(truth, '[')) AS singleLabels,
      countIf(startsWith(truth, '{')) AS objectLabels, countIf(${isIndicator(sql`answer`)}) AS indicators,
      countIf(startsWith(truth, '[') AND length(wanted) = length(items)) AS equalLengths,
      countIf(hasAny(items, wanted)) AS hits, topK(1)(length(items))[1] AS usualLength, max(length(items)) AS longest,
      countIf(length(items) = (SELECT topK(1)(length(items))[1] FROM ${lists})) AS ofUsualLength,
      countIf(arrayExists(number -> number != floor(number), ${numbersIn(sql`answer`)})) AS fractional,
      countIf(arrayAll(item -> toFloat64OrNull(item) IS NOT NULL, items)) AS numeric, uniqExactArray(items) AS distinctItems,
      arraySort(groupUniqArrayArray(${MAX_OUTPUTS})(if(startsWith(answer, '{'), JSONExtractKeys(${asJson(sql`answer`)}), []))) AS keys
    FROM ${lists}`);
  return facts as ListFacts;
}

/** Undefined unless some output is a number. */
async function outputsTask(
  database: Database,
  lists: Sql,
  facts: ListFacts,
): Promise<RegressionTask | undefined> {
  const places = Array.from({ length: Math.min(MAX_OUTPUTS, facts.usualLength) }, (_, place) => place);
  const keys: (string | number)[] = facts.keys.length > 0 ? facts.keys : places;
  if (keys.length === 0) return undefined;
  const [centres = []] = await database.tuples<(number | null)[]>(
    sql`SELECT ${join(keys.map((key) => sql`quantileExact(0.5)(${outputOf(sql`answer`, key)})`))} FROM ${lists}`,
  );
  const outputs = keys.flatMap((key, place) => {
    const centre = centres[place];
    return typeof centre === "number" ? { key, centre } : [];
  });
  return outputs.length > 0 ? { kind: "regression", centre: 0, outputs } : undefined;
}

function rankingTask(facts: ListFacts, { k, unclicked, catalogue_size }: PerformanceConfig): RankingTask {
  const catalogue = catalogue_size ?? facts.distinctItems;
  const onlyClicks = facts.labels < facts.rows && facts.hits >= ONLY_CLICKS * facts.labels;
  return {
    kind: "ranking",
    k: k ?? Math.max(1, Math.min(USUAL_K, facts.longest)),
    unclickedIsMiss: unclicked === "auto" ? facts.labels > 0 && onlyClicks : unclicked === "miss",
    catalogue,
    stride: Math.max(1, Math.ceil(catalogue / FOLLOWED_ITEMS)),
  };
}

/** The task of a model whose predictions are lists or objects; undefined if they cannot be scored. */
export async function listTask(
  database: Database,
  source: RowSource,
  settings: PerformanceConfig,
): Promise<Task | undefined> {
  const lists = listsOf(source);
  const facts = await factsOf(database, lists);
  const kind = settings.task === "auto" ? listKindOf(facts) : settings.task;
  if (kind === "regression") return outputsTask(database, lists, facts);
  if (kind === "ranking") return rankingTask(facts, settings);
  if (kind === "multilabel") return { kind };
  if (kind === undefined) return undefined;
  throw new InputError(
    `The predictions are lists, so the task cannot be ${kind}. Class probabilities are the score.`,
  );
}
