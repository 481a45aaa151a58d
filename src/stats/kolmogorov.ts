// The distribution of the one-sample KS distance. Each method is used where Simard and L'Ecuyer
// (2011, doi:10.18637/jss.v039.i11) found it both accurate and quick.

const SERIES_TERMS = 12;
const SMALL_SAMPLE = 140;
const MAX_MATRIX_ROWS = 2000;
const MAX_SUMMED_ROWS = 100_000;

function series(term: (k: number) => number): number {
  let result = 0;
  for (let k = 1; k <= SERIES_TERMS; k++) result += term(k);
  return result;
}

/** The chance that √n times the distance is at least `z`, as n grows without bound. */
export function kolmogorovLimitTail(z: number): number {
  if (z >= 1) return 2 * series((k) => (-1) ** (k - 1) * Math.exp(-2 * (k * z) ** 2));
  if (z < 0.05) return 1;
  return (
    1 - (Math.sqrt(2 * Math.PI) / z) * series((k) => Math.exp(-((Math.PI * (k - 0.5)) ** 2) / (2 * z * z)))
  );
}

/** Pelz and Good's expansion of the distribution function in powers of 1/√n. */
function pelzGoodBelow(z: number, n: number): number {
  if (z < 0.05) return 0;
  const v = z * z;
  const theta = (shift: number, weight: (x: number) => number): number =>
    series((k) => {
      const x = (Math.PI * (k - shift)) ** 2;
      return weight(x) * Math.exp(-x / (2 * v));
    });
  const second = (x: number): number =>
    6 * v ** 3 + 2 * v ** 2 + (2 * v ** 2 - 5 * v) * x + (1 - 2 * v) * x ** 2;
  const third = (x: number): number =>
    (5 - 30 * v) * x ** 3 +
    (212 * v ** 2 - 60 * v) * x ** 2 +
    (135 * v ** 2 - 96 * v ** 3) * x -
    (30 * v ** 3 + 90 * v ** 4);
  const terms = [
    theta(0.5, () => 1) / z,
    theta(0.5, (x) => x - v) / (6 * z ** 4),
    theta(0.5, second) / (72 * z ** 7) - theta(0, (x) => x) / (36 * z ** 3),
    theta(0.5, third) / (6480 * z ** 10) + theta(0, (x) => 3 * x * v - x ** 2) / (216 * z ** 6),
  ];
  return Math.sqrt(2 * Math.PI) * terms.reduceRight((higher, term) => term + higher / Math.sqrt(n));
}

function dot(row: readonly number[], vector: Float64Array): number {
  let result = 0;
  for (let at = 0; at < row.length; at++) result += (row[at] as number) * (vector[at] as number);
  return result;
}

/** Durbin's exact distribution function: the middle entry of a matrix's nth power, times n!/nⁿ. */
function durbinBelow(distance: number, n: number): number {
  const k = Math.ceil(n * distance);
  const [size, excess] = [2 * k - 1, k - n * distance];
  const factorials = [1];
  for (let i = 1; i <= size; i++) factorials.push(i * (factorials[i - 1] ?? 1));
  const matrix = Array.from({ length: size }, (_, row) =>
    Array.from({ length: Math.min(size, row + 2) }, (_, column) => {
      const power = row - column + 1;
      const edges = Number(column === 0) + Number(row === size - 1);
      const corner = edges === 2 ? Math.max(0, 2 * excess - 1) ** power : 0;
      return (1 - edges * excess ** power + corner) / (factorials[power] ?? 1);
    }),
  );
  let [vector, next] = [new Float64Array(size), new Float64Array(size)];
  vector[k - 1] = 1;
  // Dividing by e at each step keeps the entries in range; the scale is put back at the end.
  let logScale = n;
  for (let step = 1; step <= n; step++) {
    for (let at = 0; at < size; at++) next[at] = dot(matrix[at] as number[], vector) / Math.E;
    [vector, next] = [next, vector];
    logScale += Math.log(step / n);
  }
  return (vector[k - 1] ?? 0) * Math.exp(logScale);
}

/** The one-sided tail: Birnbaum and Tingey's exact sum, or its limit where that would be long. */
function oneSidedTail(distance: number, n: number): number {
  if (n > MAX_SUMMED_ROWS) return Math.exp(-((6 * n * distance + 1) ** 2) / (18 * n));
  let [result, logChoose] = [0, 0];
  for (let j = 0; distance + j / n < 1; j++) {
    const at = distance + j / n;
    result += Math.exp(logChoose + (n - j) * Math.log1p(-at) + (j - 1) * Math.log(at));
    logChoose += Math.log((n - j) / (j + 1));
  }
  return distance * result;
}

/** The chance that n values stray at least `distance` from their own distribution, on either side. */
export function kolmogorovTail(distance: number, n: number): number {
  if (n * distance <= 0.5) return 1;
  const small = n <= SMALL_SAMPLE;
  // This far out, straying on both sides is too rare to count.
  if (distance >= 0.5 || n * distance ** 2 >= (small ? 4 : 2.2)) return 2 * oneSidedTail(distance, n);
  const exact = small || (n <= MAX_MATRIX_ROWS && n * distance ** 1.5 <= 1.4);
  const below = exact ? durbinBelow(distance, n) : pelzGoodBelow(distance * Math.sqrt(n), n);
  return Math.min(1, Math.max(0, 1 - below));
}
