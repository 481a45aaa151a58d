import { sum } from "../../common/collections.js";
import { isotonic } from "../../stats/isotonic.js";
import type { RankedCell } from "../../stats/roc.js";
import type { ClassCounts, Outcomes, ScoreCells, Side } from "../../summary/outcomes.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import { outcomesOf } from "../../summary/summary.js";
import { classScorecard, type Scorecard } from "./scorecard.js";
import { scoresIn } from "./scores.js";

// Confidence-based performance estimation: once scores are calibrated, each row is a known fraction of
// a hit and of a miss, and the metrics follow from those fractions as they would from labels.

type Curve = (cell: number) => number;

/** The chance that a row is of a class, by its score's cell, where the class was predicted and where not. */
interface Calibration {
  predicted: Curve;
  passedOver: Curve;
}

const calibrations = new WeakMap<OutcomeProfile, Map<string, Calibration>>();

function curve(sides: Map<Side, ScoreCells>, hits: Side[], misses: Side[]): Curve | undefined {
  const points = scoresIn(sides, hits, misses).map(({ cell, first, second }) => ({
    at: cell,
    hits: first.rows,
    rows: first.rows + second.rows,
  }));
  return points.length === 0 ? undefined : isotonic(points);
}

/** A curve for each side of the decision reproduces the baseline's own counts, even where rules override scores. */
function calibrate(baseline: OutcomeProfile): Map<string, Calibration> {
  const known = calibrations.get(baseline);
  if (known) return known;
  const classes = new Map<string, Calibration>();
  for (const [name, sides] of outcomesOf(baseline.summary).scores) {
    const both = curve(sides, ["tp", "fn"], ["fp", "tn"]);
    if (!both) continue;
    classes.set(name, {
      predicted: curve(sides, ["tp"], ["fp"]) ?? both,
      passedOver: curve(sides, ["fn"], ["tn"]) ?? both,
    });
  }
  calibrations.set(baseline, classes);
  return classes;
}

interface Expected extends ClassCounts {
  rows: number;
  cells: RankedCell[];
}

function expect(sides: Map<Side, ScoreCells>, calibration: Calibration, labelledOnly: boolean): Expected {
  const predicted: Side[] = labelledOnly ? ["tp", "fp"] : ["tp", "fp", "unlabelled_p"];
  const passedOver: Side[] = labelledOnly ? ["fn", "tn"] : ["fn", "tn", "unlabelled_n"];
  const expected: Expected = { tp: 0, fp: 0, fn: 0, rows: 0, cells: [] };
  for (const { cell, first, second } of scoresIn(sides, predicted, passedOver)) {
    const tp = first.rows && first.rows * calibration.predicted(cell);
    const fn = second.rows && second.rows * calibration.passedOver(cell);
    const rows = first.rows + second.rows;
    expected.tp += tp;
    expected.fp += first.rows - tp;
    expected.fn += fn;
    expected.rows += rows;
    expected.cells.push({ positives: tp + fn, negatives: rows - tp - fn, lead: 0 });
  }
  return expected;
}

/** The metrics that scores lead one to expect: of all rows, or of those that have labels. No label is used. */
export function scoreByEstimate(
  baseline: OutcomeProfile,
  outcomes: Outcomes,
  labelledOnly = false,
): Scorecard {
  const { task } = baseline.plan;
  const classes = new Map<string, Expected>();
  for (const [name, calibration] of calibrate(baseline)) {
    const sides = outcomes.scores.get(name);
    if (sides) classes.set(name, expect(sides, calibration, labelledOnly));
  }
  const all = [...classes.values()];
  const rows = all[0]?.rows ?? 0;
  const right = sum(all.map(({ tp, fp, fn }) => (task.kind === "binary" ? rows - fp - fn : tp)));
  const present = new Map([...classes].filter(([, { tp, fp, fn }]) => tp + fp + fn > 0));
  const ranked = new Map([...classes].map(([name, { cells }]) => [name, cells]));
  return classScorecard(task, { rows, right, classes: present }, ranked);
}
