import { sum } from "../common/collections.js";

const MOST_WORDS = 5000;
/** A word in fewer rows is unseen in the baseline too, so that its own rows do not pass for more familiar than new ones. */
const LEAST_ROWS = 3;
/** How much less familiar new rows may be than the baseline's own, in deviations of one row's share. */
const TOLERATED_SHIFT = 0.15;
/** Where the known words make up less than this, nearly everything is unseen already. */
const LEAST_COVERAGE = 0.1;

/**
 * In how many of a baseline's rows a word must occur to be known; undefined if too few words recur. `spectrum` holds
 * how many words occur in each number of rows. Words at the cut are known only thanks to the row that holds them, so
 * their share is how much more of a new row is unseen (Good and Turing's estimate). The cut rises until that is slight.
 */
export function leastRowsOfWord(spectrum: ReadonlyMap<number, number>, rows: number): number | undefined {
  const uses = (least: number): number =>
    sum([...spectrum].map(([count, words]) => (count >= least ? count * words : 0)));
  const words = (least: number): number =>
    sum([...spectrum].map(([count, some]) => (count >= least ? some : 0)));
  const all = uses(1);
  for (let least = LEAST_ROWS; all > 0 && uses(least) >= LEAST_COVERAGE * all; least++) {
    const known = uses(least + 1) / all;
    const deviation = Math.sqrt((known * (1 - known)) / Math.max(1, all / rows));
    if (words(least) <= MOST_WORDS && uses(least) / all - known <= TOLERATED_SHIFT * deviation) return least;
  }
  return undefined;
}
