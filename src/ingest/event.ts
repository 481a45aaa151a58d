import { randomUUID } from "node:crypto";
import type { z } from "zod";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { formatDuration } from "../common/time.js";
import type { LabelRow } from "../store/repos/events.js";
import type { PredictionRow } from "../store/repos/prediction-rows.js";
import { scoresByLabel } from "./class-scores.js";
import { isObject, isPrediction, labelSchema, predictionSchema } from "./event-schema.js";
import { toFeatures, toMap, toNumber, toText, toVector } from "./event-values.js";
import { FlatFeatures } from "./flat-features.js";
import { LIMITS } from "./limits.js";
import { parseTimestamp } from "./timestamp.js";

/** What an event takes when it gives no id or timestamp of its own. */
export interface Defaults {
  id?: string | undefined;
  producedAt: number;
}

function validated<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw new InputError(
    result.error.issues.map(({ path, message }) => [...path, message].join(" ")).join("; "),
  );
}

const NO_TIME = "is not an ISO 8601 time, or epoch seconds or milliseconds, since 1970";

function timeOf(value: string | number | null | undefined, defaults: Defaults, now: number): number {
  if (value === null || value === undefined) return defaults.producedAt;
  const time = parseTimestamp(value);
  if (time !== null && time <= now + LIMITS.future) return time;
  const fault =
    time === null ? NO_TIME : `is in the future by more than the limit of ${formatDuration(LIMITS.future)}`;
  throw new InputError(`timestamp ${quoted(String(value))} ${fault}`);
}

function targetOf(value: string | number | null | undefined): number | undefined {
  if (value === null || value === undefined) return undefined;
  const time = parseTimestamp(value);
  if (time === null) throw new InputError(`target_time ${quoted(String(value))} ${NO_TIME}`);
  return time;
}

const seriesOf = (value: unknown): string => toText(value, "series").replace(/^(-?\d+)\.0$/, "$1");

function weightOf(value: unknown): number | undefined {
  const weight = toNumber(value, "weight");
  if (weight !== undefined && weight < 0) throw new InputError("weight must not be negative");
  return weight;
}

/** Throws an InputError that names the fault. */
export function toPredictionRow(value: unknown, defaults: Defaults, now: number): PredictionRow {
  const event = isPrediction(value) ? value : validated(predictionSchema, value);
  const flat = event.features instanceof FlatFeatures ? event.features : undefined;
  const features = event.features && !flat ? toFeatures(event.features) : undefined;
  const score = scoresByLabel(event.score);
  const scores = Array.isArray(score) ? { ...score } : score;
  return {
    model: event.model.toWellFormed(),
    version: toText(event.version, "version"),
    id: toText(event.id, "id") || (defaults.id ?? randomUUID()),
    ts: timeOf(event.timestamp, defaults, now),
    numbers: features?.numbers,
    texts: features?.texts,
    encodedFeatures: flat?.bytes,
    attributes: toMap(event.attributes, "attributes", toText),
    prediction: toText(event.prediction, "prediction"),
    score: isObject(scores) ? undefined : toNumber(scores, "score"),
    scores: isObject(scores) ? toMap(scores, "score", toNumber) : undefined,
    latency_ms: toNumber(event.latency_ms, "latency_ms"),
    error: event.error ? toText(event.error, "error") : undefined,
    metrics: toMap(event.metrics, "metrics", toNumber),
    weight: weightOf(event.weight),
    series: event.series === undefined ? undefined : seriesOf(event.series) || undefined,
    target_time: targetOf(event.target_time),
    horizon: toNumber(event.horizon, "horizon"),
    trace_id: event.trace_id?.toWellFormed(),
    shadow: event.shadow ?? undefined,
    embeddings: toMap(event.embeddings, "embeddings", toVector),
    attributions: toMap(event.attributions, "attributions", toNumber),
  };
}

export function toLabelRow(value: unknown, defaults: Defaults, now: number): LabelRow {
  const label = validated(labelSchema, value);
  const target = targetOf(label.target_time);
  const id = target === undefined ? toText(label.id, "id") : `${seriesOf(label.series)}@${target}`;
  if (id === "") throw new InputError("id is required");
  const [click, metrics] = [toText(label.click, "click"), toMap(label.metrics, "metrics", toNumber)];
  const isLabel = label.label !== undefined && label.label !== null;
  // Clicks and ratings have an item of their own, so that they replace neither the label nor each other.
  const item = isLabel
    ? undefined
    : click ||
      Object.keys(metrics ?? {})
        .sort()
        .join("\n");
  if (item === "") throw new InputError("label is required, or a click, or metrics");
  return {
    model: label.model.toWellFormed(),
    id,
    item,
    label: isLabel ? toText(label.label, "label") : click,
    metrics,
    labelled_at: timeOf(label.timestamp, defaults, now),
  };
}
