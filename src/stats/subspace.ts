import { Random } from "../common/random.js";

/** Where a cloud of vectors lies, and how correlated its dimensions are. */
export interface Subspace {
  centre: number[];
  /** Orthonormal directions that hold the most variance. */
  axes: number[][];
  /** Of the covariance's eigenvalues, as shares of their sum: the greatest, and the root of their squares' sum. */
  greatest: number;
  norm: number;
}

const MAX_AXES = 24;
const ROWS_PER_AXIS = 10;
const ITERATIONS = 3;
const PAIRS_PER_ROW = 10;

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += (a[at] as number) * (b[at] as number);
  return sum;
}

function addScaled(into: Float64Array, vector: Float64Array, factor: number): void {
  for (let at = 0; at < into.length; at++) into[at] = (into[at] as number) + factor * (vector[at] as number);
}

/** Gram-Schmidt. Directions that the earlier ones already span are dropped. */
function orthonormal(vectors: Float64Array[]): Float64Array[] {
  const axes: Float64Array[] = [];
  for (const vector of vectors) {
    const before = dot(vector, vector);
    for (const axis of axes) addScaled(vector, axis, -dot(vector, axis));
    const left = dot(vector, vector);
    if (left > 1e-12 * before) axes.push(vector.map((value) => value / Math.sqrt(left)));
  }
  return axes;
}

/** Principal axes by subspace iteration, which never forms the covariance matrix. */
export function fitSubspace(sample: readonly number[][]): Subspace {
  const [count, size] = [sample.length, sample[0]?.length ?? 0];
  const centre = new Float64Array(size);
  const rows = sample.map((row) => Float64Array.from(row));
  for (const row of rows) addScaled(centre, row, 1 / count);
  for (const row of rows) addScaled(row, centre, -1);
  const stretched = (axis: Float64Array): Float64Array => {
    const result = new Float64Array(size);
    for (const row of rows) addScaled(result, row, dot(row, axis) / count);
    return result;
  };

  const random = new Random(1);
  const length = Math.max(1, Math.min(MAX_AXES, size >> 1, Math.floor(count / ROWS_PER_AXIS)));
  let axes: Float64Array[] = Array.from({ length }, () => centre.map(() => random.normal()));
  for (let round = 0; round < ITERATIONS; round++) axes = orthonormal(axes.map(stretched));

  const trace = rows.reduce((sum, row) => sum + dot(row, row), 0) / count || 1;
  const greatest = Math.max(0, ...axes.map(stretched).map((each) => Math.sqrt(dot(each, each))));
  // The mean squared product of two different rows estimates the sum of squared eigenvalues.
  const steps = Math.min(PAIRS_PER_ROW, count - 1);
  let squares = 0;
  rows.forEach((row, at) => {
    for (let step = 1; step <= steps; step++)
      squares += dot(row, rows[(at + step) % count] ?? row) ** 2 / (count * steps);
  });
  return {
    centre: [...centre],
    axes: axes.map((axis) => [...axis]),
    greatest: greatest / trace,
    norm: Math.max(greatest, Math.sqrt(squares)) / trace,
  };
}

/**
 * A bound on the chance that a mean vector's squared error passes its expectation by `excess` times
 * that expectation, however its dimensions are correlated (Laurent and Massart 2000, lemma 1).
 */
export function squaredErrorTail(excess: number, { greatest, norm }: Subspace): number {
  if (!(excess > 0)) return 1;
  if (greatest === 0 || excess === Number.POSITIVE_INFINITY) return 0;
  return Math.exp(-(((Math.sqrt(norm ** 2 + 2 * greatest * excess) - norm) / (2 * greatest)) ** 2));
}
