import type { TargetRequest } from "./target.js";

/** GitHub's dispatches are limited to 64 KB, and other pipelines pass parameters on a command line. */
const MAX_REQUEST_BYTES = 60_000;

/** Only the list of features can be long, and the action's own route has all of it. */
export function fitted(payload: TargetRequest["payload"]): TargetRequest["payload"] {
  const { features } = payload;
  const fits = Buffer.byteLength(JSON.stringify(payload)) <= MAX_REQUEST_BYTES;
  if (fits || !Array.isArray(features) || features.length === 0) return payload;
  return fitted({ ...payload, features: features.slice(0, features.length >> 1) });
}

/** The request as JSON text. Argo and Kubeflow expand `{{…}}` in a parameter, and a column's name may hold that. */
export function requestText(payload: TargetRequest["payload"]): string {
  // Outside a string, JSON never has two opening braces in a row.
  return JSON.stringify(fitted(payload)).replace(/\{(?=\{)/g, "\\u007b");
}
