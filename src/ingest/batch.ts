import { InputError } from "../common/errors.js";
import type { Incoming } from "./intake.js";
import { parseBytes } from "./json.js";
import { LIMITS } from "./limits.js";

function assertCount(count: number): void {
  if (count > LIMITS.batchEvents) {
    throw new InputError(`more than the limit of ${LIMITS.batchEvents} events in one request`);
  }
}

/** One event for each line that is not blank. A broken line spoils only itself. */
export function eventsOfLines(body: Buffer, origin: string): Incoming[] {
  const events: Incoming[] = [];
  for (let start = 0; start < body.length; ) {
    const found = body.indexOf(0x0a, start);
    const end = found === -1 ? body.length : found;
    while (start < end && (body[start] ?? 0) <= 0x20) start++;
    if (start < end) assertCount(events.push({ bytes: body.subarray(start, end), origin }));
    start = end + 1;
  }
  return events;
}

/** One object, or an array of them. What is not JSON at all is one bad event. */
export function eventsOfJson(body: Buffer, origin: string): Incoming[] {
  let value: unknown;
  try {
    value = parseBytes(body);
  } catch {
    return [{ bytes: body, origin }];
  }
  const values: unknown[] = Array.isArray(value) ? value : [value];
  assertCount(values.length);
  return values.map((each) => ({ value: each, origin }));
}
