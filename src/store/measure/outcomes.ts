import { entry } from "../../common/collections.js";
import { SCORE_SCALE } from "../../stats/score-scale.js";
import { emptyOutcomes, type Moments, type Outcomes, type Side, UNLABELLED } from "../../summary/outcomes.js";
import type { Task } from "../../summary/plan.js";
import { type Sql, sql } from "../db/sql.js";
import { classifiedRows } from "../sources/answers.js";
import type { Scan } from "./measure.js";

type Keys = [slice: number, version: string];
type Sums = [rows: number, sum: number | null, squares: number | null];
type ClassRow = [
  ...Keys,
  predicted: string,
  actual: string,
  rows: number,
  loss: Sums,
  /** For each scored class. */
  scores: [cells: number[], rows: number[], offsets: number[]][],
];

/** scikit-learn's bound on a probability, which keeps the loss of a confident mistake finite. */
const EPSILON = Number.EPSILON;

function sumsOf(value: Sql): Sql {
  return sql`(count(${value}), sum(${value}), sum(${value} * ${value}))`;
}

/** A sum that overflowed arrives as null, like that of no rows. */
function add(moments: Moments, [rows, sum, squares]: Sums): void {
  if (rows === 0) return;
  moments.rows += rows;
  moments.sum += sum ?? Number.MAX_VALUE;
  moments.squares += squares ?? Number.MAX_VALUE;
}

function outcomesAt({ summaryAt }: Scan, [slice, version]: Keys, rows: number): Outcomes {
  const summary = summaryAt(slice, version);
  summary.rows += rows;
  summary.outcomes ??= emptyOutcomes();
  return summary.outcomes;
}

function placeOnScale(score: Sql): Sql {
  const { cells, logOdds, zero, one } = SCORE_SCALE;
  return sql`multiIf(${score} <= 0, ${zero} + ${cells} * asinh(${score}),
    ${score} >= 1, ${one} + ${cells} * asinh(${score} - 1),
    ${cells} * asinh((log(${score}) - log1p(-${score})) / ${logOdds}))`;
}

function sideOf(name: string, predicted: string, actual: string): Side {
  if (actual === UNLABELLED) return predicted === name ? "unlabelled_p" : "unlabelled_n";
  if (predicted === name) return actual === name ? "tp" : "fp";
  return actual === name ? "fn" : "tn";
}

function addScores(outcomes: Outcomes, name: string, side: Side, found: ClassRow[6][number]): void {
  const [cells, rows, offsets] = found;
  const sides = entry(outcomes.scores, name, () => new Map());
  const into = entry(sides, side, () => ({ rows: new Map(), offsets: new Map() }));
  cells.forEach((cell, at) => {
    into.rows.set(cell, (into.rows.get(cell) ?? 0) + (rows[at] ?? 0));
    into.offsets.set(cell, (into.offsets.get(cell) ?? 0) + (offsets[at] ?? 0));
  });
}

async function measureClasses(scan: Scan, task: Exclude<Task, { kind: "regression" }>): Promise<void> {
  const found = await scan.database.tuples<ClassRow>(sql`
    SELECT slice, served_by, predicted, actual, count(), ${sumsOf(sql`loss`)},
      sumMapForEach(arrayMap(place -> [toInt32(floor(place))], places), arrayMap(place -> [toUInt64(1)], places),
        arrayMap(place -> [place - floor(place)], places))
    FROM (
      SELECT slice, served_by, predicted, actual, arrayMap(each -> ${placeOnScale(sql`each`)}, chances) AS places,
        if(actual != '' AND chance_of_actual BETWEEN 0 AND 1,
          -log(least(greatest(chance_of_actual, ${EPSILON}), ${1 - EPSILON})), NULL) AS loss
      FROM ${classifiedRows(scan.source, task, scan.keys)})
    GROUP BY slice, served_by, predicted, actual`);
  const scored = task.kind === "binary" ? [task.positive] : task.scored;
  for (const [slice, version, predicted, actual, rows, loss, scores] of found) {
    const outcomes = outcomesAt(scan, [slice, version], rows);
    outcomes[actual === UNLABELLED ? "unlabelled" : "labelled"] += rows;
    entry(outcomes.confusion, predicted, () => new Map()).set(actual, rows);
    add(outcomes.logLoss, loss);
    scored.forEach((name, index) => {
      const cells = scores[index];
      if (cells) addScores(outcomes, name, sideOf(name, predicted, actual), cells);
    });
  }
}

async function measureErrors(scan: Scan, centre: number): Promise<void> {
  const { answers, from, where } = scan.source;
  const found = await scan.database.tuples<[...Keys, number, Sums, Sums, Sums]>(sql`
    SELECT slice, served_by, count(), ${sumsOf(sql`abs(actual - predicted)`)},
      ${sumsOf(sql`pow(actual - predicted, 2)`)}, ${sumsOf(sql`(actual - ${centre})`)}
    FROM (
      SELECT ${scan.keys}, ${answers.prediction.number} AS predicted,
        if(isFinite(${answers.label.number}), ${answers.label.number}, NULL) AS actual
      FROM ${from} WHERE ${where})
    WHERE isFinite(predicted) GROUP BY slice, served_by`);
  for (const [slice, version, rows, absolute, squared, labels] of found) {
    const outcomes = outcomesAt(scan, [slice, version], rows);
    outcomes.labelled = labels[0];
    outcomes.unlabelled = rows - labels[0];
    add(outcomes.absoluteError, absolute);
    add(outcomes.squaredError, squared);
    add(outcomes.labels, labels);
  }
}

/** Under a plan with a task, a summary's `rows` are those that have an answer. */
export async function measureOutcomes(scan: Scan): Promise<void> {
  const { task } = scan.plan;
  if (task)
    await (task.kind === "regression" ? measureErrors(scan, task.centre) : measureClasses(scan, task));
}
