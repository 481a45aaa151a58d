// Moves a population without altering any row: rows are drawn with weights, so that related columns
// move together as they do in life.

const known = new WeakMap();

/** Each row's distance from a column's mean, in deviations, held within two. A missing value is at the mean. */
function scoresOf(pool, { index, mean, deviation }) {
  if (!known.has(pool)) known.set(pool, []);
  known.get(pool)[index] ??= Float64Array.from(pool, (row) =>
    row[index] === "" ? 0 : Math.max(-2, Math.min(2, (row[index] - mean) / deviation)),
  );
  return known.get(pool)[index];
}

/** The tilt that moves a column's mean by so many deviations, or as far as a tilt of 3 does. */
export function tiltFor(pool, column, deviations) {
  const scores = scoresOf(pool, column);
  const meanAt = (tilt) => {
    let [sum, weights] = [0, 0];
    pool.forEach((row, place) => {
      const weight = row[column.index] === "" ? 0 : Math.exp(tilt * scores[place]);
      sum += weight * row[column.index];
      weights += weight;
    });
    return sum / weights;
  };
  const target = meanAt(0) + deviations * column.deviation;
  let [low, high] = [0, 3];
  while (high - low > 0.005)
    [low, high] = meanAt((low + high) / 2) < target ? [(low + high) / 2, high] : [low, (low + high) / 2];
  return low;
}

/** `tilts` pairs columns with how strongly their high values are favoured. */
export function tiltedDraws(pool, tilts, random) {
  const cumulative = new Float64Array(pool.length);
  for (const [column, tilt] of tilts) {
    const scores = scoresOf(pool, column);
    for (let row = 0; row < pool.length; row++) cumulative[row] += tilt * scores[row];
  }
  let total = 0;
  for (let row = 0; row < pool.length; row++) {
    total += Math.exp(cumulative[row]);
    cumulative[row] = total;
  }
  return () => {
    const target = random.next() * total;
    let [low, high] = [0, pool.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] < target) low = middle + 1;
      else high = middle;
    }
    return pool[low];
  };
}
