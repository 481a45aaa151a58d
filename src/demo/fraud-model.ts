import type { Random } from "../common/random.js";

/** What is going on in the simulated world. */
export interface Conditions {
  /** Payments grow larger and move abroad. */
  drifted?: boolean;
}

export interface Payment {
  features: { amount: number; account_age_days: number; items: number; country: string; returning: boolean };
  prediction: "fraud" | "genuine";
  score: number;
  latency_ms: number;
}

export const TRAINING_ROWS = 20_000;

const HOME = ["DE", "DE", "DE", "DE", "FR", "FR", "NL", "PL", "US"];
const ABROAD = ["DE", "DE", "FR", "NL", "PL", "US", "US", "US", "US"];

/** One payment, as scored by a small logistic fraud model. */
export function simulatePayment(random: Random, { drifted = false }: Conditions): Payment {
  const features = {
    amount: Math.round(100 * Math.exp(random.normal(drifted ? 4.35 : 3.7, 0.8))) / 100,
    account_age_days: Math.round(-400 * Math.log(1 - random.next())),
    items: 1 + Math.floor(-1.5 * Math.log(1 - random.next())),
    country: random.pick(drifted ? ABROAD : HOME),
    returning: random.next() < 0.7,
  };
  const logit =
    1.1 * Math.log(features.amount) - features.account_age_days / 300 - Number(features.returning) - 4;
  const score = Number((1 / (1 + Math.exp(-logit))).toFixed(4));
  const latency_ms = Number(Math.exp(random.normal(3.2, 0.3)).toFixed(1));
  return { features, prediction: score >= 0.5 ? "fraud" : "genuine", score, latency_ms };
}

export function trainingCsv(random: Random, rows: number): string {
  const flat = Array.from({ length: rows }, () => {
    const { features, ...outputs } = simulatePayment(random, {});
    return { ...features, ...outputs };
  });
  return [Object.keys(flat[0] ?? {}), ...flat.map(Object.values)].map((row) => `${row.join(",")}\n`).join("");
}
