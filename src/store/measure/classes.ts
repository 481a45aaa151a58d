import { entry } from "../../common/collections.js";
import { SCORE_SCALE } from "../../stats/score-scale.js";
import { type Outcomes, type ScoreCells, type Side, UNLABELLED } from "../../summary/outcomes.js";
import type { ClassifierTask } from "../../summary/task.js";
import { type Sql, sql } from "../db/sql.js";
import { classifiedRows } from "../sources/answers.js";
import type { Scan } from "./measure.js";
import {
  add,
  addMean,
  type Keys,
  outcomesAt,
  type Sums,
  sumsOf,
  WEIGHED,
  type Weighed,
  weightedKeys,
} from "./sums.js";

type ClassRow = [
  ...Keys,
  predicted: string,
  actual: string,
  rows: Weighed,
  loss: Sums,
  brier: Sums,
  /** For each scored class. */
  scores: [cells: number[], rows: number[], offsets: number[], squaredWeights?: number[]][],
];

/** scikit-learn's bound on a probability, which keeps the loss of a confident mistake finite. */
const EPSILON = Number.EPSILON;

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

function addScores(outcomes: Outcomes, name: string, side: Side, found: ClassRow[7][number]): void {
  const [cells, rows, offsets, squaredWeights] = found;
  const sides = entry(outcomes.scores, name, () => new Map());
  const into = entry(sides, side, (): ScoreCells => ({ rows: new Map(), offsets: new Map() }));
  cells.forEach((cell, at) => {
    into.rows.set(cell, (into.rows.get(cell) ?? 0) + (rows[at] ?? 0));
    into.offsets.set(cell, (into.offsets.get(cell) ?? 0) + (offsets[at] ?? 0));
    if (!squaredWeights) return;
    into.squaredWeights ??= new Map();
    into.squaredWeights.set(cell, (into.squaredWeights.get(cell) ?? 0) + (squaredWeights[at] ?? 0));
  });
}

/** As scikit-learn has it: of the positive class, or summed over all of several. */
function squaredMiss(task: ClassifierTask): Sql {
  return task.kind === "binary"
    ? sql`pow(1 - chance_of_actual, 2)`
    : sql`arraySum(chance -> chance * chance, answer_probabilities) - 2 * chance_of_actual + 1`;
}

export async function measureClasses(scan: Scan, task: ClassifierTask): Promise<void> {
  const squares = scan.source.weight
    ? sql`, arrayMap(place -> [toFloat64(row_weight * row_weight)], places)`
    : sql``;
  const found = await scan.database.tuples<ClassRow>(sql`
    SELECT slice, served_by, predicted, actual, ${WEIGHED}, ${sumsOf(sql`loss`)}, ${sumsOf(sql`brier`)},
      sumMapForEach(arrayMap(place -> [toInt32(floor(place))], places), arrayMap(place -> [toFloat64(row_weight)], places),
        arrayMap(place -> [row_weight * (place - floor(place))], places)${squares})
    FROM (
      SELECT slice, served_by, row_weight, predicted, actual, arrayMap(each -> ${placeOnScale(sql`each`)}, chances) AS places,
        if(actual != '' AND chance_of_actual BETWEEN 0 AND 1,
          -log(least(greatest(chance_of_actual, ${EPSILON}), ${1 - EPSILON})), NULL) AS loss,
        if(loss IS NULL, NULL, ${squaredMiss(task)}) AS brier
      FROM ${classifiedRows(scan.source, task, weightedKeys(scan))})
    GROUP BY slice, served_by, predicted, actual`);
  const scored = task.kind === "binary" ? [task.positive] : task.scored;
  for (const [slice, version, predicted, actual, weighed, loss, brier, scores] of found) {
    const [rows, weight] = actual === UNLABELLED ? [0, 0] : weighed;
    const outcomes = outcomesAt(scan, [slice, version], weighed, rows);
    outcomes.labelledWeight = (outcomes.labelledWeight ?? 0) + weight;
    entry(outcomes.confusion, predicted, () => new Map()).set(actual, weighed[1]);
    add(outcomes.logLoss, loss);
    addMean(outcomes, "brier", brier);
    scored.forEach((name, index) => {
      const cells = scores[index];
      if (cells) addScores(outcomes, name, sideOf(name, predicted, actual), cells);
    });
  }
}
