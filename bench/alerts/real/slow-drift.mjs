// A population that moves by degrees. Rows are never altered: each is replaced by a draw from its own day.
import { groupBy } from "../../../dist/common/collections.js";
import { DAY, floorTo, WEEK } from "../../../dist/common/time.js";
import { tiltedDraws, tiltFor } from "../tilt.mjs";

export const DRIFT = { deviations: 0.8, over: 8 * WEEK };

/** The numeric column that varies most within a day, for a draw to have something to choose from. Not the hour. */
export function driftingColumn({ features, log }) {
  const days = [...groupBy(log, ({ time }) => floorTo(time, DAY)).values()];
  const within = ({ index, deviation }) =>
    days.reduce((all, rows) => {
      const values = rows.flatMap(({ cells }) => (cells[index] === "" ? [] : [Number(cells[index])]));
      const mean = values.reduce((a, b) => a + b, 0) / values.length;
      return all + values.reduce((sum, value) => sum + Math.min(4, ((value - mean) / deviation) ** 2), 0);
    }, 0);
  return features
    .filter(({ numeric, distinct, commonest }) => numeric && distinct >= 30 && commonest[0][1] < 0.5)
    .toSorted((a, b) => within(b) - within(a))[0];
}

export function withSlowDrift(log, column, start, random) {
  return [...groupBy(log, ({ time }) => floorTo(time, DAY))].flatMap(([day, rows]) => {
    const shift = DRIFT.deviations * Math.min(1, (day - start) / DRIFT.over);
    if (shift <= 0) return rows;
    const pool = rows.map(({ cells }) => cells);
    const draw = tiltedDraws(pool, [[column, tiltFor(pool, column, shift)]], random);
    return rows.map(({ time }) => ({ time, cells: draw() }));
  });
}
