import type { Random } from "../common/random.js";
import { DAY, iso, type Span } from "../common/time.js";

/** What is going on around a simulated model. */
export interface Conditions {
  /** An input arrives corrupt. */
  broken?: boolean;
  /** The inputs are intact, but unlike the training data. */
  drifted?: boolean;
  /** How many times slower than usual a version answers. */
  slowness?: ReadonlyMap<string, number>;
}

/** One request: what the model saw and said, and the truth. */
export interface Case {
  features: Record<string, string | number | boolean | null>;
  attributes?: Record<string, string>;
  metrics?: Record<string, number>;
  prediction: string | number;
  score?: number;
  label: string | number;
}

export interface SimulatedModel {
  name: string;
  /** What pods serve until the route says otherwise. */
  firstVersion: string;
  /** The roles of the training file's columns. */
  columns: Record<string, string | string[]>;
  usualLatency: number;
  /** The share of requests whose truth becomes known. */
  labelled: number;
  perSecond: number;
  simulate(random: Random, time: number, conditions: Conditions): Case;
}

/** Calls a service's API and gives its JSON, or throws. */
export type Api = <Answer>(path: string, request?: RequestInit) => Promise<Answer>;

export function post(api: Api, path: string, body: object): Promise<unknown> {
  const headers = { "content-type": "application/json" };
  return api(path, { method: "POST", headers, body: JSON.stringify(body) });
}

export function rounded(value: number, digits: number): number {
  return Number(value.toFixed(digits));
}

/** From -1 in the small hours to 1 in the afternoon, in UTC. */
export function daylight(time: number): number {
  return Math.sin(2 * Math.PI * (time / DAY - 3 / 8));
}

/** A moment of the span, more often by day than by night. */
export function arrival(random: Random, { start, end }: Span): number {
  for (;;) {
    const time = Math.floor(start + random.next() * (end - start));
    if (random.next() < 0.75 + 0.25 * daylight(time)) return time;
  }
}

export function latencyOf(model: SimulatedModel, random: Random, slowness = 1): number {
  return rounded(slowness * model.usualLatency * Math.exp(random.normal(0, 0.3)), 1);
}

export interface Sample {
  rows: number;
  span: Span;
  conditions: Conditions;
}

export function trainingCsv(
  model: SimulatedModel,
  random: Random,
  { rows, span, conditions }: Sample,
): string {
  const flat = Array.from({ length: rows }, () => {
    const time = arrival(random, span);
    const { features, attributes, metrics, ...answers } = model.simulate(random, time, conditions);
    return {
      timestamp: iso(time),
      ...features,
      ...attributes,
      ...answers,
      latency_ms: latencyOf(model, random),
    };
  });
  return [Object.keys(flat[0] ?? {}), ...flat.map(Object.values)].map((row) => `${row.join(",")}\n`).join("");
}
