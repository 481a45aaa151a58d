// The smallest hashes of some values tell how many different ones there are, and those of two sets merge.

/** Up to this many the count is exact. Beyond it, it errs by about 3%. */
export const SMALLEST_KEPT = 1024;
/** Hashes are cut to fit a float. */
export const HASH_BITS = 52;

export function mergeSmallest(sets: readonly (readonly number[])[]): number[] {
  return [...new Set(sets.flat())].sort((a, b) => a - b).slice(0, SMALLEST_KEPT);
}

/** The count, and its standard error as a share of itself. */
export function distinctCount(smallest: readonly number[]): { count: number; error: number } {
  if (smallest.length < SMALLEST_KEPT) return { count: smallest.length, error: 0 };
  const count = ((SMALLEST_KEPT - 1) * 2 ** HASH_BITS) / (smallest.at(-1) as number);
  return { count, error: 1 / Math.sqrt(SMALLEST_KEPT - 2) };
}
