import { InputError } from "../../common/errors.js";
import { suggestion } from "../../common/suggest.js";
import { quoted } from "../../common/text.js";
import type { PerformanceConfig } from "../../config/performance.js";
import { type AnswerFacts, chooseTask, MAX_CLASSES, quantilesAmong } from "../../summary/outcomes-task.js";
import { type ClassifierTask, isClassifier, type Task } from "../../summary/task.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { className, spelledAnswers, withClassNames } from "../sources/answers.js";
import { spelledOnce } from "../sources/category.js";
import type { RowSource } from "../sources/source.js";
import { profileForecast } from "./forecast.js";
import { listTask } from "./list-tasks.js";

/** What `className` makes of a name in hand. */
function classOf(written: string): string {
  const name = spelledOnce(written);
  return name === "true" || name === "false" ? String(Number(name === "true")) : name;
}

/** Whether the predictions are fractions from 0 to 1, beside labels of two classes. Two fractions are not classes. */
async function givesProbabilities(database: Database, rows: Sql): Promise<boolean> {
  const [[found] = [0]] = await database.tuples<[number | null]>(sql`
    SELECT uniqIf(answer_label, answer_label != '') = 2 AND countIf(position(answer_label, '.') > 0) = 0
      AND min(chance) >= 0 AND max(chance) <= 1 AND countIf(chance > 0 AND chance < 1) > countIf(answer_prediction != '') / 2
    FROM (SELECT *, toFloat64OrNull(answer_prediction) AS chance FROM (${rows}))`);
  return Boolean(found);
}

function classesIn(
  database: Database,
  rows: Sql,
  predictsProbability: boolean,
): Promise<AnswerFacts["classes"]> {
  return database.rows(sql`
    SELECT name, count() AS rows,
      if(countIf(answer_prediction != '') > 0, avgIf(answer_score, is_prediction), avg(answer_score)) AS meanScore
    FROM (${rows}) ARRAY JOIN [answer_label, answer_prediction] AS name, [0, 1] AS is_prediction
    WHERE name != '' AND NOT (is_prediction AND ${predictsProbability}) GROUP BY name ORDER BY rows DESC, name LIMIT ${MAX_CLASSES + 1}`);
}

/**
 * The class at each place of a list of probabilities: the one that is predicted when that place is highest. Without
 * predictions to show it, the classes are in scikit-learn's order, which is sorted.
 */
async function positionsOf(
  database: Database,
  rows: Sql,
  { scored, classes }: AnswerFacts,
): Promise<string[] | undefined> {
  const places = scored.map((_, place) => String(place));
  const names = classes.map(({ name }) => name);
  const areNamed =
    !places.every((place) => scored.includes(place)) || names.every((name) => scored.includes(name));
  if (scored.length === 0 || areNamed) return undefined;
  const shown = new Map(
    await database.tuples<[string, string]>(sql`
      SELECT answer_classes[indexOf(answer_probabilities, arrayMax(answer_probabilities))] AS place, topK(1)(answer_prediction)[1]
      FROM (${rows}) WHERE answer_prediction != '' AND notEmpty(answer_classes) GROUP BY place`),
  );
  const taken = new Set(shown.values());
  if (taken.size < shown.size) shown.clear();
  const areNumbers = names.every((name) => Number.isFinite(Number(name)));
  const rest = names
    .filter((name) => shown.size === 0 || !taken.has(name))
    .sort((a, b) => (areNumbers ? Number(a) - Number(b) : a < b ? -1 : 1));
  return places.map((place) => shown.get(place) ?? rest.shift() ?? place);
}

type Outline = [
  answered: number,
  lists: number,
  agreement: number | null,
  scored: string[],
  positive: string,
];

/** The task that some rows show. Undefined when they have no answers, or none that can be scored. */
export async function taskOf(
  database: Database,
  source: RowSource,
  settings: PerformanceConfig,
): Promise<Task | undefined> {
  const given = settings.classes?.map(classOf);
  const rows = spelledAnswers(withClassNames(source, given), sql`1 AS one`);
  const wanted = String(settings.positive_class ?? "").trim();
  const [[answered, lists, agreement, scored, positive] = [0, 0, null, [], ""]] =
    await database.tuples<Outline>(sql`
    SELECT countIf(answer_prediction != '' OR answer_score IS NOT NULL OR notEmpty(answer_classes)),
      countIf(substring(answer_prediction, 1, 1) IN ('[', '{')),
      avgIf(answer_label = answer_prediction, answer_label != '' AND answer_prediction != ''),
      arraySort(groupUniqArrayArray(${MAX_CLASSES})(answer_classes)), ${className(sql`${wanted}`)}
    FROM (${rows})`);
  if (answered === 0) return undefined;
  if (lists > answered / 2 || settings.task === "ranking" || settings.task === "multilabel")
    return listTask(database, source, settings);

  const predictsProbability = settings.task !== "regression" && (await givesProbabilities(database, rows));
  const classes = await classesIn(database, rows, predictsProbability);
  const facts = {
    classes,
    scored,
    agreement: agreement ?? 0,
    positive: positive || undefined,
    predictsProbability,
  };
  const [quantiles, forecast] = [
    quantilesAmong(scored),
    await profileForecast(database, source, settings.season),
  ];
  const isAmount = settings.task === "auto" && (quantiles !== undefined || forecast !== undefined);
  const positions = given ?? (isAmount ? undefined : await positionsOf(database, rows, facts));
  const task = chooseTask(
    { ...facts, scored: positions?.toSorted() ?? scored },
    isAmount ? "regression" : settings.task,
  );
  if (task?.kind === "regression")
    return { ...task, ...(quantiles && { quantiles }), ...(forecast && { forecast }) };
  if (!task || !isClassifier(task)) return task;
  const { threshold, value } = settings;
  const values = Object.entries(value ?? {}).flatMap(([actual, row]) =>
    Object.entries(row).map(([predicted, worth]): [string, string, number] => [
      classOf(actual),
      classOf(predicted),
      worth,
    ]),
  );
  assertKnownClasses(
    values.flatMap((pair) => [pair[0], pair[1]]),
    task,
    classes,
  );
  return {
    ...task,
    ...(task.kind === "binary" && threshold !== undefined && { threshold }),
    ...(positions && { positions }),
    ...(value && { values }),
  };
}

/** A misspelt class would be worth nothing, and never be missed. */
function assertKnownClasses(names: string[], task: ClassifierTask, classes: AnswerFacts["classes"]): void {
  const known = task.kind === "binary" ? [task.positive, task.negative] : classes.map(({ name }) => name);
  const stranger = names.find((name) => !known.includes(name));
  if (stranger !== undefined)
    throw new InputError(
      `performance.value names the class ${quoted(stranger)}, which the model lacks. ${suggestion(stranger, known)}`,
    );
}
