import { iso } from "../../src/common/time.js";

/** One row of a small, steady model. */
export function payment(random) {
  const amount = Math.round(100 * Math.exp(3 + 0.6 * random.normal())) / 100;
  const country = ["DE", "FR", "US"][Math.floor(3 * random.next())];
  return { amount, country, predicted: Number(amount > 30) };
}

/** `count` of them, `step` apart, with ids and times. */
export const payments = (random, start, count, step, name = start) =>
  Array.from({ length: count }, (_, index) => ({
    id: `${name}-${index}`,
    ts: iso(start + index * step),
    ...payment(random),
  }));

export const trainingRows = (random, count = 2000) => Array.from({ length: count }, () => payment(random));

export const inCents = (rows) => rows.map((row) => ({ ...row, amount: Math.round(row.amount * 100) }));

export const COLUMNS = { id: "id", timestamp: "ts", prediction: "predicted" };

export const asEvent = (model, { id, ts, predicted, ...features }) => ({
  model,
  id,
  timestamp: ts,
  prediction: predicted,
  features,
});
