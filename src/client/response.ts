import { describeAnswer, type HttpResponse } from "./transport.js";

const FIRST_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 30_000;
const MAX_RETRY_AFTER_MS = 300_000;

export type SendOutcome =
  | { kind: "settled"; rejected: number; reason: string }
  | { kind: "split" }
  | { kind: "retry"; afterMs: number; reason: unknown };

/** What an answer means for a batch of `size` events. */
export function judgeAnswer(answer: HttpResponse, size: number, now: number): SendOutcome {
  const { status, body } = answer;
  const rows: unknown[] = Array.isArray(body.rejected) ? body.rejected : [];
  const firstReason: unknown = Object(rows[0]).reason;
  const reason = typeof firstReason === "string" ? firstReason : describeAnswer(answer);
  // A 200 without a receipt came from something else, such as a proxy's sign-in page.
  if (status === 200 && typeof body.accepted === "number") {
    return { kind: "settled", rejected: Math.min(rows.length, size), reason };
  }
  if (status === 413 && size > 1) return { kind: "split" };
  if (status === 400 || status === 413) return { kind: "settled", rejected: size, reason };
  return { kind: "retry", afterMs: retryAfterMs(answer.retryAfter ?? "", now), reason };
}

function retryAfterMs(header: string, now: number): number {
  // Date.parse reads almost anything with digits in it as a date.
  const date = header.endsWith("GMT") ? Date.parse(header) : now;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : date - now;
  return wait > 0 ? Math.min(wait, MAX_RETRY_AFTER_MS) : 0;
}

/** `jitter` is in [0, 1), and keeps a fleet of pods from retrying together. */
export function backoffMs(failures: number, jitter: number): number {
  return (Math.min(FIRST_BACKOFF_MS * 2 ** (failures - 1), MAX_BACKOFF_MS) * (1 + jitter)) / 2;
}
