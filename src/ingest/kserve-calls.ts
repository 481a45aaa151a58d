import { isObject } from "./event-schema.js";
import type { Side } from "./formats/kserve.js";
import { jsonOrUndefined } from "./json.js";

/** All that a request to the V2 model repository can hold. */
const REPOSITORY_KEYS = ["ready", "parameters"];

/**
 * Whether a logged call asked for no prediction. KServe's logger sends every call but the kubelet's, and
 * names neither its path nor its method, so only the bodies can tell.
 */
export function isNotInference(bodies: ReadonlyMap<Side, Buffer>): boolean {
  const [request, response] = [bodies.get("request"), bodies.get("response")];
  const [asked, answered] = [request, response].map((body) => body && jsonOrUndefined(body));
  const has = (key: string): boolean => isObject(answered) && key in answered;
  // A V2 model's metadata lists `outputs` too, beside its `inputs`.
  if (has("predictions") || (has("outputs") && !has("inputs"))) return false;
  // Health, metadata and metrics are read with GET.
  if (request?.length === 0 || has("explanations")) return true;
  return isObject(asked) && Object.keys(asked).every((key) => REPOSITORY_KEYS.includes(key));
}
