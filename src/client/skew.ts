import { encodeRow } from "./encode.js";
import { describeAnswer, type Transport } from "./transport.js";
import type { Skew, SkewOptions } from "./types.js";

const TIMEOUT_MS = 120_000;

/** Sends the offline rows in one request, since the result is of all of them. */
export async function findSkew(
  transport: Transport,
  rows: Iterable<object>,
  { model, timeoutMs = TIMEOUT_MS, ...rest }: SkewOptions,
): Promise<Skew> {
  if (model === undefined) throw new TypeError("no model was named");
  const query = new URLSearchParams();
  for (const [key, value] of Object.entries(rest))
    if (value !== undefined) query.set(key, value instanceof Date ? value.toISOString() : String(value));
  const lines = Array.from(rows, encodeRow);
  // The transport lets a process end while it waits, and this caller wants the answer.
  const alive = setTimeout(() => {}, timeoutMs);
  const answer = await transport
    .post(`/v1/models/${encodeURIComponent(model)}/skew?${query}`, lines, timeoutMs)
    .finally(() => clearTimeout(alive));
  if (answer.status !== 200 || !Array.isArray(answer.body.findings))
    throw new Error(`The service did not compare the rows: ${describeAnswer(answer)}`);
  return answer.body as unknown as Skew;
}
