import { z } from "zod";
import { LIMITS } from "./limits.js";

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Not `z.record`, which copies every entry and drops one named `__proto__`. */
const object = (description: string) =>
  z.custom<Record<string, unknown>>(isObject, "must be an object").meta({ type: "object", description });

const text = z
  .string({ error: ({ input }) => (input === undefined ? "is required" : "must be text") })
  .max(LIMITS.nameLength, `is longer than the limit of ${LIMITS.nameLength} characters`);
const model = text.min(1, "must not be empty").describe("The model's name.");
const name = z.union([text, z.number()], {
  error: ({ input }) => (input === undefined ? "is required" : "must be text or a number"),
});
const timestamp = z
  .union([z.string(), z.number()], "must be an ISO 8601 time, or epoch seconds or milliseconds")
  .nullish();
const metrics = object("Numbers to track, by name.").nullish();

export const predictionSchema = z.object(
  {
    model,
    version: name.nullish().describe("The model version that served it."),
    id: name.nullish().describe("With `timestamp`, makes a resend safe. Labels are joined on it."),
    timestamp: timestamp.describe("When it was predicted."),
    features: object("The model's inputs. Nested objects are flattened to dotted names.").nullish(),
    prediction: z.unknown().optional().describe("The model's answer."),
    score: z.unknown().optional().describe("The positive class's probability, or one for each class."),
    latency_ms: z.unknown().optional().describe("Serving time in milliseconds."),
    error: z.unknown().optional().describe("Why serving failed; null when it did not."),
    weight: z.unknown().optional().describe("How many predictions this one stands for; 1 if absent."),
    series: name.nullish().describe("Which series a forecast is for."),
    target_time: timestamp.describe(
      "The time that a forecast is for. Its actual is joined on this and `series`.",
    ),
    horizon: z.unknown().optional().describe("How many steps ahead a forecast is."),
    attributes: object("Protected or segment values that are not inputs.").nullish(),
    metrics,
    shadow: z.boolean("must be true or false").nullish().describe("Whether the answer went unused."),
    trace_id: text.nullish().describe("The trace that it was a part of."),
    embeddings: object("Lists of numbers, by name.").nullish(),
    attributions: object("Each feature's contribution to the answer.").nullish(),
  },
  "an event must be a JSON object",
);

const isAbsent = (value: unknown): boolean => value === undefined || value === null;
const isShort = (value: unknown): boolean => typeof value === "string" && value.length <= LIMITS.nameLength;
const isName = (value: unknown): boolean => isAbsent(value) || isShort(value) || Number.isFinite(value);
const isTime = (value: unknown): boolean =>
  isAbsent(value) || typeof value === "string" || Number.isFinite(value);
const isMap = (value: unknown): boolean => isAbsent(value) || isObject(value);

/** What `predictionSchema` accepts, told more quickly. The schema says what is wrong with the rest. */
export function isPrediction(value: unknown): value is z.output<typeof predictionSchema> {
  return (
    isObject(value) &&
    isShort(value.model) &&
    value.model !== "" &&
    isName(value.version) &&
    isName(value.id) &&
    isName(value.series) &&
    isTime(value.timestamp) &&
    isTime(value.target_time) &&
    isMap(value.features) &&
    isMap(value.attributes) &&
    isMap(value.metrics) &&
    isMap(value.embeddings) &&
    isMap(value.attributions) &&
    (isAbsent(value.shadow) || typeof value.shadow === "boolean") &&
    (isAbsent(value.trace_id) || isShort(value.trace_id))
  );
}

/** For the published schema. The reader checks it too, with a reason in words. */
const needsOneOf = (...keys: string[]): object => ({ anyOf: keys.map((key) => ({ required: [key] })) });

export const labelSchema = z
  .object(
    {
      model,
      id: name
        .refine((id) => id !== "", "must not be empty")
        .nullish()
        .describe("The prediction's id. A forecast's actual has `series` and `target_time` instead."),
      series: name.nullish().describe("The series that an actual is of."),
      target_time: timestamp.describe("The time that an actual is of."),
      label: z.unknown().optional().describe("The true answer. Without it, give `click` or `metrics`."),
      click: name.nullish().describe("An item that was clicked. The clicks on one id add up to its label."),
      timestamp: timestamp.describe("When it became known. Of two labels for one id, the later wins."),
      metrics,
    },
    "a label must be a JSON object",
  )
  .meta({ allOf: [needsOneOf("id", "target_time"), needsOneOf("label", "click", "metrics")] });
