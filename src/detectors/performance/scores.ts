import { entry } from "../../common/collections.js";
import { probabilityAt } from "../../stats/score-scale.js";
import type { Outcomes, ScoreCells, Side } from "../../summary/outcomes.js";

interface Held {
  rows: number;
  offsets: number;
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
    first: { rows: 0, offsets: 0 },
    second: { rows: 0, offsets: 0 },
  });
  for (const [side, { rows, offsets }] of sides) {
    if (!first.includes(side) && !second.includes(side)) continue;
    const group = first.includes(side) ? "first" : "second";
    for (const [cell, count] of rows) {
      const held = entry(cells, cell, () => blank(cell))[group];
      held.rows += count;
      held.offsets += offsets.get(cell) ?? 0;
    }
  }
  return [...cells.values()].sort((a, b) => a.cell - b.cell);
}

/** False when scores are ranks or margins. They still order the rows, but have no log loss or calibration. */
export function areProbabilities({ scores }: Outcomes): boolean {
  for (const sides of scores.values()) {
    for (const { rows, offsets } of sides.values()) {
      for (const [cell, count] of rows) {
        if (probabilityAt(cell + (offsets.get(cell) ?? 0) / count) === null) return false;
      }
    }
  }
  return true;
}
