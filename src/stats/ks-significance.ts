import { kolmogorovLimitTail, kolmogorovTail } from "./kolmogorov.js";

/** SciPy's `ks_2samp` changes method at this sample size. */
const MAX_EXACT_ROWS = 10_000;
/** The exact method's work grows with the distance, so on large samples it stops where p is nil anyway. */
const NEGLIGIBLE_P = 1e-10;
const ALWAYS_AFFORDABLE_CELLS = 250_000;

/** The large-sample p-value of a two-sample KS distance. It takes constant time. */
export function ksAsymptoticP(distance: number, n: number, m: number): number {
  return kolmogorovLimitTail(distance * Math.sqrt((n * m) / (n + m)));
}

/**
 * Every ordering of the pooled samples is a path across an n by m lattice. After so many `steps`,
 * `strayed[i]` is the share of paths to (i, steps - i) that have been `distance` from the diagonal. Only
 * the band inside needs working out, and going step by step leaves no cell waiting for its neighbour.
 */
function exactP(distance: number, n: number, m: number): number {
  const reach = Math.round(distance * n * m);
  // One place to the right, so that i - 1 is always inside.
  const strayed = new Float64Array(n + 2).fill(1);
  strayed[1] = 0;
  for (let steps = 1; steps <= n + m; steps++) {
    const first = Math.max(0, steps - m, Math.floor((steps * n - reach) / (n + m)) + 1) | 0;
    const last = Math.min(n, steps, Math.ceil((steps * n + reach) / (n + m)) - 1) | 0;
    if (first > last) return 1;
    const each = 1 / steps;
    let before = strayed[first] as number;
    strayed[first] = 1;
    for (let i = first; i <= last; i++) {
      const here = strayed[i + 1] as number;
      strayed[i + 1] = (i * before + (steps - i) * here) * each;
      before = here;
    }
  }
  return strayed[n + 1] ?? 1;
}

/**
 * The two-sided p-value that SciPy's `ks_2samp` gives by default. For a distance that `isRough`, large samples
 * get its asymptotic method: the exact one takes a millisecond, to mend far less than the distance's own error.
 */
export function ksPValue(distance: number, n: number, m: number, isRough = false): number {
  const exact =
    Math.max(n, m) <= MAX_EXACT_ROWS &&
    (n * m <= ALWAYS_AFFORDABLE_CELLS || (!isRough && ksAsymptoticP(distance, n, m) > NEGLIGIBLE_P));
  return exact ? exactP(distance, n, m) : kolmogorovTail(distance, Math.round((n * m) / (n + m)));
}
