import { randomUUID } from "node:crypto";
import type { z } from "zod";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { formatDuration } from "../common/time.js";
import type { LabelRow, PredictionRow } from "../store/repos/events.js";
import { isObject, labelSchema, predictionSchema } from "./event-schema.js";
import { toFeatures, toMap, toNumber, toText, toVector } from "./event-values.js";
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

function timeOf(value: string | number | null | undefined, defaults: Defaults, now: number): number {
  if (value === null || value === undefined) return defaults.producedAt;
  const time = parseTimestamp(value);
  if (time !== null && time <= now + LIMITS.future) return time;
  const fault =
    time === null
      ? "is not an ISO 8601 time, or epoch seconds or milliseconds, since 1970"
      : `is in the future by more than the limit of ${formatDuration(LIMITS.future)}`;
  throw new InputError(`timestamp ${quoted(String(value))} ${fault}`);
}

/** Throws an InputError that names the fault. */
export function toPredictionRow(value: unknown, defaults: Defaults, now: number): PredictionRow {
  const event = validated(predictionSchema, value);
  const features = event.features ? toFeatures(event.features) : undefined;
  const scores = Array.isArray(event.score) ? { ...event.score } : event.score;
  return {
    model: event.model.toWellFormed(),
    version: toText(event.version, "version"),
    id: toText(event.id, "id") || (defaults.id ?? randomUUID()),
    ts: timeOf(event.timestamp, defaults, now),
    numbers: features?.numbers,
    texts: features?.texts,
    attributes: toMap(event.attributes, "attributes", toText),
    prediction: toText(event.prediction, "prediction"),
    score: isObject(scores) ? undefined : toNumber(scores, "score"),
    scores: isObject(scores) ? toMap(scores, "score", toNumber) : undefined,
    latency_ms: toNumber(event.latency_ms, "latency_ms"),
    error: event.error ? toText(event.error, "error") : undefined,
    metrics: toMap(event.metrics, "metrics", toNumber),
    shadow: event.shadow ?? undefined,
    embeddings: toMap(event.embeddings, "embeddings", toVector),
    attributions: toMap(event.attributions, "attributions", toNumber),
  };
}

export function toLabelRow(value: unknown, defaults: Defaults, now: number): LabelRow {
  const label = validated(labelSchema, value);
  return {
    model: label.model.toWellFormed(),
    id: toText(label.id, "id"),
    label: toText(label.label, "label"),
    metrics: toMap(label.metrics, "metrics", toNumber),
    labelled_at: timeOf(label.timestamp, defaults, now),
  };
}
