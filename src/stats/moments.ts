/** Enough about some numbers for their mean and deviation, in a form that merges. */
export interface Moments {
  count: number;
  sum: number;
  squares: number;
  min: number;
  max: number;
}

export function meanOf({ count, sum, min, max }: Moments): number {
  // Rounding must not carry a constant's mean past a limit that the constant only meets.
  return Math.max(min, Math.min(max, sum / count));
}

/** Of the values themselves, not of the population that they may be a sample of. */
export function deviationOf(moments: Moments): number {
  const { count, squares, min, max } = moments;
  return min === max ? 0 : Math.sqrt(Math.max(0, squares / count - meanOf(moments) ** 2));
}

/** The squared standard error of the mean. */
export function meanVariance(moments: Moments): number {
  return deviationOf(moments) ** 2 / (moments.count - 1);
}

export function joinMoments(a: Moments | undefined, b: Moments | undefined): Moments | undefined {
  if (!a || !b) return a ?? b;
  return {
    count: a.count + b.count,
    sum: a.sum + b.sum,
    squares: a.squares + b.squares,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}
