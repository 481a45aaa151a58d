import { HOUR } from "../../common/time.js";
import type { ModelConfig } from "../../config/model.js";
import { groupingsOf } from "../../summary/groups.js";
import type { Outcomes } from "../../summary/outcomes.js";
import { type AnswerFacts, chooseTask, MAX_CLASSES } from "../../summary/outcomes-task.js";
import type { OutcomePlan } from "../../summary/plan.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import { emptySummary, outcomesOf } from "../../summary/summary.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { summarise, summariseSlices } from "../measure/summarise.js";
import { className, spelledAnswers } from "../sources/answers.js";
import { unversioned } from "../sources/slicing.js";
import { filtered, type RowSource } from "../sources/source.js";

/** Whether the predictions are fractions from 0 to 1, beside labels of two classes. Two fractions are not classes. */
async function givesProbabilities(database: Database, rows: Sql): Promise<boolean> {
  const [[found] = [0]] = await database.tuples<[number | null]>(sql`
    SELECT uniqIf(answer_label, answer_label != '') = 2 AND countIf(position(answer_label, '.') > 0) = 0
      AND min(chance) >= 0 AND max(chance) <= 1 AND countIf(chance > 0 AND chance < 1) > countIf(answer_prediction != '') / 2
    FROM (SELECT *, toFloat64OrNull(answer_prediction) AS chance FROM (${rows}))`);
  return Boolean(found);
}

/** Undefined when no row has an answer. */
async function answerFacts(
  database: Database,
  source: RowSource,
  { performance }: ModelConfig,
): Promise<AnswerFacts | undefined> {
  const rows = spelledAnswers(source, sql`1 AS one`);
  const wanted = String(performance.positive_class ?? "").trim();
  const [[answered, agreement, scored, positive] = [0, null, [], ""]] = await database.tuples<
    [number, number | null, string[], string]
  >(sql`
    SELECT countIf(answer_prediction != '' OR answer_score IS NOT NULL OR notEmpty(answer_classes)),
      avgIf(answer_label = answer_prediction, answer_label != '' AND answer_prediction != ''),
      arraySort(groupUniqArrayArray(${MAX_CLASSES})(answer_classes)), ${className(sql`${wanted}`)}
    FROM (${rows})`);
  if (answered === 0) return undefined;
  const predictsProbability = performance.task !== "regression" && (await givesProbabilities(database, rows));
  const classes = await database.rows<AnswerFacts["classes"][number]>(sql`
    SELECT name, count() AS rows,
      if(countIf(answer_prediction != '') > 0, avgIf(answer_score, is_prediction), avg(answer_score)) AS meanScore
    FROM (${rows}) ARRAY JOIN [answer_label, answer_prediction] AS name, [0, 1] AS is_prediction
    WHERE name != '' AND NOT (is_prediction AND ${predictsProbability}) GROUP BY name ORDER BY rows DESC, name LIMIT ${MAX_CLASSES + 1}`);
  return { classes, scored, agreement: agreement ?? 0, positive: positive || undefined, predictsProbability };
}

/** The task that some rows show, with nothing to compare it with. Undefined when they have no answers. */
export async function blankOutcomes(
  database: Database,
  source: RowSource,
  settings: ModelConfig,
): Promise<OutcomeProfile | undefined> {
  const facts = await answerFacts(database, source, settings);
  const chosen = facts && chooseTask(facts, settings.performance.task);
  if (!chosen) return undefined;
  const { threshold } = settings.performance;
  const task = chosen.kind === "binary" && threshold !== undefined ? { ...chosen, threshold } : chosen;
  const subject = settings.columns.label ?? "label";
  const groupings = groupingsOf(settings);
  const plan = { columns: [], task, ...(groupings.length > 0 && { groupings }) };
  return { plan, summary: emptySummary(), subject, hours: new Map() };
}

async function byHour(
  database: Database,
  plan: OutcomePlan,
  source: RowSource,
): Promise<Map<number, Outcomes>> {
  const timed = filtered(unversioned(source), sql`${source.time} IS NOT NULL`);
  const hour = sql`positiveModulo(intDiv(assumeNotNull(${source.time}), ${HOUR}), 24)`;
  const slices = await summariseSlices(database, plan, timed, hour);
  return new Map([...slices].map(([at, versions]) => [at, outcomesOf(versions.get("") ?? emptySummary())]));
}

/** A baseline's task and outcomes; undefined when it has no answers. */
export async function profileOutcomes(
  database: Database,
  source: RowSource,
  settings: ModelConfig,
): Promise<OutcomeProfile | undefined> {
  const { prediction, score, timestamp } = settings.columns;
  if (prediction === undefined && score === undefined) return undefined;
  const blank = await blankOutcomes(database, source, settings);
  if (!blank) return undefined;
  const summary = await summarise(database, blank.plan, source);
  const hourly = timestamp !== undefined && (outcomesOf(summary).labelled > 0 || "groupings" in blank.plan);
  return { ...blank, summary, hours: hourly ? await byHour(database, blank.plan, source) : blank.hours };
}
