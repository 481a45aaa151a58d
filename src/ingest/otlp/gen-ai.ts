// OpenTelemetry's conventions for calls to generative models.
import { isObject } from "../event-schema.js";
import { LIMITS } from "../limits.js";
import type { Attributes } from "./attributes.js";

/** An agent's and a tool's spans enclose these, and would count each call again. */
const MODEL_CALLS = ["chat", "text_completion", "generate_content", "embeddings"];
const SETTINGS = ["temperature", "top_p", "max_tokens"];

export interface ModelCall {
  model: unknown;
  version: unknown;
  id: unknown;
  prediction: string | undefined;
  features: Record<string, unknown>;
  attributes: Record<string, unknown>;
  metrics: Record<string, unknown>;
}

/** Messages come as a list, or as its JSON. A span's limit on length may have cut that short. */
function messagesIn(value: unknown): Record<string, unknown>[] {
  try {
    const messages: unknown = typeof value === "string" ? JSON.parse(value) : value;
    return Array.isArray(messages) ? messages.filter(isObject) : [];
  } catch {
    return [];
  }
}

/** A long text is cut rather than refused, since its sender cannot be asked to send less. */
function textOf(message: Record<string, unknown> | undefined): string | undefined {
  const parts = Array.isArray(message?.parts) ? message.parts.filter(isObject) : [];
  const texts = parts.flatMap(({ type, content }) =>
    type === "text" && typeof content === "string" ? content : [],
  );
  return texts.join("\n").slice(0, LIMITS.textLength) || undefined;
}

const defined = (pairs: [string, unknown][]): Record<string, unknown> =>
  Object.fromEntries(pairs.filter(([, value]) => value !== undefined));

/** Undefined for a span that is no call to a model. */
export function modelCallIn(attributes: Attributes): ModelCall | undefined {
  const read = (name: string): unknown => attributes.get(`gen_ai.${name}`);
  const [operation, model] = [read("operation.name"), read("request.model")];
  if (operation === undefined ? model === undefined : !MODEL_CALLS.some((call) => call === operation))
    return undefined;
  const prompt = textOf(messagesIn(read("input.messages")).findLast(({ role }) => role === "user"));
  return {
    model: model ?? read("response.model"),
    version: read("response.model"),
    id: read("response.id"),
    prediction: textOf(messagesIn(read("output.messages"))[0]),
    features: defined([["prompt", prompt]]),
    attributes: defined([
      ...SETTINGS.map((name): [string, unknown] => [name, read(`request.${name}`)]),
      ["finish_reason", [read("response.finish_reasons")].flat()[0]],
    ]),
    metrics: defined([
      ["input_tokens", read("usage.input_tokens") ?? read("usage.prompt_tokens")],
      ["output_tokens", read("usage.output_tokens") ?? read("usage.completion_tokens")],
    ]),
  };
}
