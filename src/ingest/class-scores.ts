import { isObject } from "./event-schema.js";

/** `[{label, score}]`, as Hugging Face's pipelines answer, becomes an object by label. Anything else is kept. */
export function scoresByLabel(score: unknown): unknown {
  if (!Array.isArray(score) || !isObject(score[0])) return score;
  const isPair = (item: unknown): boolean => isObject(item) && "label" in item && "score" in item;
  return score.every(isPair) ? Object.fromEntries(score.map((item) => [item.label, item.score])) : score;
}
