import type { EventKind } from "../batch-builder.js";
import { type Attributes, attributesOf, under } from "./attributes.js";
import { modelCallIn } from "./gen-ai.js";
import type { Span, TraceRequest } from "./protocol.js";

const OWN = "driftwarden.";
const AS_THEY_ARE = ["weight", "series", "target_time", "horizon", "shadow"];
/** A span that has none of these beyond an id or a label reports an outcome, and is no prediction. */
const OF_A_LABEL = ["model", "id", "label", "click", "series", "target_time"];
const NANOSECONDS_PER_MS = 1e6;

export interface SpanEvent {
  kind: EventKind;
  /** The same on every resend. */
  id: string;
  value: object;
}

function errorOf({ status }: Span, attributes: Attributes): unknown {
  const failed = status?.code === 2 || status?.code === "STATUS_CODE_ERROR";
  return attributes.get("error.type") ?? (failed ? status.message || "error" : undefined);
}

function eventsOf(span: Span, resource: Attributes): SpanEvent[] {
  const attributes = attributesOf(span.attributes);
  const [own, call] = [under(attributes, OWN), modelCallIn(attributes)];
  if (!own && !call) return [];
  const read = (name: string): unknown => attributes.get(OWN + name);
  const [start, end] = [span.startTimeUnixNano, span.endTimeUnixNano];
  const shared = {
    model: read("model") ?? resource.get(`${OWN}model`) ?? call?.model,
    id: read("id") ?? call?.id ?? (span.spanId || undefined),
    timestamp: start > 0 ? new Date(Number(start / BigInt(NANOSECONDS_PER_MS))).toISOString() : undefined,
    ...Object.fromEntries(AS_THEY_ARE.map((name) => [name, read(name)])),
  };
  const id = `${span.traceId}/${span.spanId}`;
  const metrics = { ...call?.metrics, ...under(attributes, `${OWN}metric.`) };
  const [label, click] = [read("label"), read("click")];
  const isLabelled = label !== undefined || click !== undefined;
  const isOnlyLabel =
    isLabelled &&
    !call &&
    Object.keys(own ?? {}).every((name) => OF_A_LABEL.includes(name) || name.startsWith("metric."));
  const outcome: SpanEvent = {
    kind: "label",
    id: `${id}/label`,
    value: { ...shared, label, click, ...(isOnlyLabel && { metrics }) },
  };
  if (isOnlyLabel) return [outcome];
  const value = {
    ...shared,
    version: read("version") ?? resource.get(`${OWN}version`) ?? call?.version,
    features: { ...call?.features, ...under(attributes, `${OWN}feature.`) },
    attributes: { ...call?.attributes, ...under(attributes, `${OWN}attribute.`) },
    embeddings: under(attributes, `${OWN}embedding.`),
    prediction: read("prediction") ?? call?.prediction,
    score: read("score") ?? under(attributes, `${OWN}score.`),
    latency_ms: start > 0 && end >= start ? Number(end - start) / NANOSECONDS_PER_MS : undefined,
    error: errorOf(span, attributes),
    metrics,
    trace_id: span.traceId.toLowerCase() || undefined,
  };
  return [{ kind: "prediction", id, value }, ...(isLabelled ? [outcome] : [])];
}

/** The predictions and labels among some spans. All other spans are passed over. */
export function spanEvents({ resourceSpans }: TraceRequest): SpanEvent[] {
  return resourceSpans.flatMap(({ resource, scopeSpans }) => {
    const shared = attributesOf(resource?.attributes ?? []);
    return scopeSpans.flatMap(({ spans }) => spans.flatMap((span) => eventsOf(span, shared)));
  });
}
