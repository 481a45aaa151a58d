// Scores are counted in cells of a fixed scale, so that summaries merge whatever the model. It follows
// the log-odds, which keeps scores apart where they crowd near 0 or 1: a cell is 1/64 of a unit of
// log-odds in the middle, and widens slowly in the tails. Scores outside 0 to 1 keep their order too.

export const SCORE_SCALE = {
  cells: 512,
  logOdds: 8,
  /** The places of 0 and 1, beyond those of every float between them. */
  zero: -4096,
  one: 2048,
} as const;

/** The probability at a place on the scale; null for a score outside 0 to 1. */
export function probabilityAt(place: number): number | null {
  const { cells, logOdds, zero, one } = SCORE_SCALE;
  if (place < zero || place > one) return null;
  return 1 / (1 + Math.exp(-logOdds * Math.sinh(place / cells)));
}
