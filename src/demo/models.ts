import type { Random } from "../common/random.js";
import { daylight, rounded, type SimulatedModel } from "./simulation.js";

const COLUMNS = { timestamp: "timestamp", prediction: "prediction", label: "label", latency: "latency_ms" };

const HOME = ["DE", "DE", "DE", "DE", "FR", "FR", "NL", "PL", "US"];
const ABROAD = ["DE", "DE", "FR", "NL", "PL", "US", "US", "US", "US"];

const logistic = (logit: number): number => 1 / (1 + Math.exp(-logit));
const exponential = (random: Random, mean: number): number => -mean * Math.log(1 - random.next());

/** A small logistic model of card payments. When its feed breaks, it takes a missing age for the mean. */
export const FRAUD: SimulatedModel = {
  name: "fraud",
  firstVersion: "6",
  usualLatency: 25,
  labelled: 0.8,
  perSecond: 250,
  columns: { ...COLUMNS, score: "score", protected: ["age_band"], segments: ["channel"] },
  simulate(random, time, { broken, drifted }) {
    const amount = rounded(Math.exp(random.normal((drifted ? 4.35 : 3.7) + 0.1 * daylight(time), 0.8)), 2);
    const [age, returning] = [Math.round(exponential(random, 400)), random.next() < 0.7];
    const risk = (days: number): number =>
      logistic(2.4 * Math.log(amount) - days / 250 - 2 * Number(returning) - 8);
    const known = broken && random.next() < 0.6 ? null : age;
    const score = rounded(risk(known ?? 400), 4);
    return {
      features: {
        amount,
        account_age_days: known,
        returning,
        items: 1 + Math.floor(exponential(random, 1.5)),
        country: random.pick(drifted ? ABROAD : HOME),
        channel: random.pick(["web", "web", "app", "app", "store"]),
      },
      attributes: { age_band: random.pick(["18-34", "35-54", "55+"]) },
      metrics: { checkout_seconds: rounded(Math.exp(random.normal(2.5, 0.25)), 1) },
      prediction: score >= 0.5 ? "fraud" : "genuine",
      score,
      label: random.next() < risk(age) ? "fraud" : "genuine",
    };
  },
};

/** A regression. When its feed breaks, distances come in metres. */
export const DELIVERY_TIME: SimulatedModel = {
  name: "delivery-time",
  firstVersion: "3",
  usualLatency: 12,
  labelled: 0.9,
  perSecond: 10,
  columns: COLUMNS,
  simulate(random, _time, { broken }) {
    const distance = rounded(Math.exp(random.normal(1.2, 0.5)), 2);
    const [stops, vehicle] = [
      Math.floor(exponential(random, 2)),
      random.pick(["bike", "bike", "car", "van"]),
    ];
    const minutes = (km: number): number => 8 + Math.min(km, 30) * (vehicle === "bike" ? 4 : 3) + 5 * stops;
    const distance_km = broken ? Math.round(distance * 1000) : distance;
    return {
      features: { distance_km, stops, vehicle },
      prediction: rounded(minutes(distance_km), 1),
      label: rounded(minutes(distance) + random.normal(0, 2.5), 1),
    };
  },
};

/** A classifier whose labels take months, so that its performance can only be estimated. */
export const CHURN: SimulatedModel = {
  name: "churn",
  firstVersion: "12",
  usualLatency: 60,
  labelled: 0,
  perSecond: 10,
  columns: { ...COLUMNS, score: "score" },
  simulate(random) {
    const [months, tickets] = [Math.round(exponential(random, 20)), Math.floor(exponential(random, 1.2))];
    const score = rounded(logistic(1.1 * tickets - months / 8 - 0.5), 4);
    return {
      features: { months, tickets, plan: random.pick(["free", "free", "plus", "team"]) },
      prediction: Number(score >= 0.5),
      score,
      label: Number(random.next() < score),
    };
  },
};
