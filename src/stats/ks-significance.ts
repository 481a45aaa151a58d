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
 * Every ordering of the pooled samples is a path across an n by m lattice. `strayed[j]` is the share
 * of paths to (i, j) that have been `distance` from the diagonal; only the band inside needs working out.
 */
function exactP(distance: number, n: number, m: number): number {
  const reach = Math.round(distance * n * m);
  const strayed = new Float64Array(m + 1).fill(1);
  for (let i = 0; i <= n; i++) {
    const first = Math.max(0, Math.floor((i * m - reach) / n) + 1);
    const last = Math.min(m, Math.ceil((i * m + reach) / n) - 1);
    if (first > last) return 1;
    let left = 1;
    for (let j = first; j <= last; j++) {
      left = i + j === 0 ? 0 : (i * (strayed[j] ?? 1) + j * left) / (i + j);
      strayed[j] = left;
    }
  }
  return strayed[m] ?? 1;
}

/** The two-sided p-value that SciPy's `ks_2samp` gives by default. */
export function ksPValue(distance: number, n: number, m: number): number {
  const exact =
    Math.max(n, m) <= MAX_EXACT_ROWS &&
    (n * m <= ALWAYS_AFFORDABLE_CELLS || ksAsymptoticP(distance, n, m) > NEGLIGIBLE_P);
  return exact ? exactP(distance, n, m) : kolmogorovTail(distance, Math.round((n * m) / (n + m)));
}
