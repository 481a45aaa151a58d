import type { CalibrationBin } from "../../common/breakdown.js";
import { entry } from "../../common/collections.js";
import { probabilityAt } from "../../stats/score-scale.js";
import type { Outcomes, ScoreCells, Side } from "../../summary/outcomes.js";

interface Held {
  rows: number;
  offsets: number;
  squaredWeights: number;
}

/** Kish's count of the rows in a cell: 1 for a single row, whatever it weighs. */
export function effectiveRows({ rows, squaredWeights }: Held): number {
  return squaredWeights > 0 ? Math.round((rows ** 2 / squaredWeights) * 1e6) / 1e6 : 0;
}

export interface PairedCell {
  cell: number;
  first: Held;
  second: Held;
}

/** Two groups of a class's rows, cell by cell in rising order of score. */
export function scoresIn(sides: Map<Side, ScoreCells>, first: Side[], second: Side[]): PairedCell[] {
  const cells = new Map<number, PairedCell>();
  const blank = (cell: number): PairedCell => ({
    cell,
    first: { rows: 0, offsets: 0, squaredWeights: 0 },
    second: { rows: 0, offsets: 0, squaredWeights: 0 },
  });
  for (const [side, { rows, offsets, squaredWeights }] of sides) {
    if (!first.includes(side) && !second.includes(side)) continue;
    const group = first.includes(side) ? "first" : "second";
    for (const [cell, count] of rows) {
      const held = entry(cells, cell, () => blank(cell))[group];
      held.rows += count;
      held.squaredWeights += squaredWeights?.get(cell) ?? count;
      held.offsets += offsets.get(cell) ?? 0;
    }
  }
  return [...cells.values()].sort((a, b) => a.cell - b.cell);
}

/** False when scores are ranks or margins. They still order the rows, but have no log loss or calibration. */
function areProbabilities({ scores }: Outcomes): boolean {
  for (const sides of scores.values()) {
    for (const { rows, offsets } of sides.values()) {
      for (const [cell, count] of rows) {
        if (probabilityAt(cell + (offsets.get(cell) ?? 0) / count) === null) return false;
      }
    }
  }
  return true;
}

const CALIBRATION_BINS = 10;

/** The reliability curve in tenths, closed on the right. With several classes, each row counts once for each. */
export function calibrationBins(outcomes: Outcomes): CalibrationBin[] | null {
  if (outcomes.scores.size === 0 || !areProbabilities(outcomes)) return null;
  const bins = Array.from({ length: CALIBRATION_BINS }, () => ({ rows: 0, scores: 0, hits: 0 }));
  for (const sides of outcomes.scores.values()) {
    for (const { cell, first, second } of scoresIn(sides, ["tp", "fn"], ["fp", "tn"])) {
      const rows = first.rows + second.rows;
      const score = probabilityAt(cell + (first.offsets + second.offsets) / rows) ?? 0;
      const bin = bins[Math.max(0, Math.ceil(score * CALIBRATION_BINS - 1e-6) - 1)];
      if (!bin) continue;
      bin.rows += rows;
      bin.scores += score * rows;
      bin.hits += first.rows;
    }
  }
  return bins.flatMap(({ rows, scores, hits }, index) => {
    const edges = { from: index / CALIBRATION_BINS, to: (index + 1) / CALIBRATION_BINS };
    return rows === 0 ? [] : [{ ...edges, rows, mean_score: scores / rows, positive_rate: hits / rows }];
  });
}
