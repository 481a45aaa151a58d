export const ROLES = { prediction: "p", score: "s", label: "y" };

/** One row of a well-calibrated classifier. `spread` sets how easy rows are; `flip` is the chance of a wrong label. */
export function classified(random, { flip = 0, spread = 3, centre = 0 } = {}) {
  const x = random.normal(centre, spread);
  const s = 1 / (1 + Math.exp(-x));
  const y = random.next() < s !== random.next() < flip;
  return { x, s, p: Number(s >= 0.5), y: Number(y) };
}

export const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export const without = (rows, ...names) =>
  rows.map((row) => Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name))));
