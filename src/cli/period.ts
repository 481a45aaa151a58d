import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { parseDuration, type Span } from "../common/time.js";
import { parseTimestamp } from "../ingest/timestamp.js";

/** Reads `--to`. */
export function endOf(to: string | undefined, now: number): number {
  const end = to === undefined ? now : parseTimestamp(to);
  if (end === null) throw new InputError(`--to must be an ISO 8601 time, not ${quoted(to ?? "")}.`);
  return end;
}

/** Reads `--from`: a time, or how long before `end`. */
export function startOf(from: string, end: number): number {
  const length = parseDuration(from);
  const start = length === null ? parseTimestamp(from) : Math.max(0, end - length);
  if (start === null)
    throw new InputError(`--from must be an ISO 8601 time or a duration such as 7d, not ${quoted(from)}.`);
  return start;
}

export function spanOf({ from, to }: { from: string; to?: string }, now: number): Span {
  const end = endOf(to, now);
  const start = startOf(from, end);
  if (start >= Math.min(end, now)) throw new InputError("--from must be before --to, and in the past.");
  return { start, end: Math.min(end, now) };
}
