// Cuts a body into each event's bytes without parsing it, so that a bad event spoils only itself and
// a flood is refused before it becomes objects.
import { InputError } from "../common/errors.js";
import { jsonOrUndefined } from "./json.js";
import { LIMITS } from "./limits.js";

const [NEWLINE, SPACE, QUOTE, COMMA, BACKSLASH] = [0x0a, 0x20, 0x22, 0x2c, 0x5c];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const LINES_TRIED = 20;

/** Without the white space around it, or a byte-order mark. */
export function trimmed(bytes: Buffer, from = 0, to = bytes.length): Buffer {
  let [start, end] = [from, to];
  if (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) start += 3;
  while (start < end && (bytes[start] as number) <= SPACE) start++;
  while (start < end && (bytes[end - 1] as number) <= SPACE) end--;
  return bytes.subarray(start, end);
}

function* linesIn(body: Buffer): Generator<Buffer> {
  for (let start = 0; start < body.length; start++) {
    if ((body[start] as number) <= SPACE) continue;
    const found = body.indexOf(NEWLINE, start);
    const end = found === -1 ? body.length : found;
    yield trimmed(body, start, end);
    start = end;
  }
}

function assertCount(count: number, limit: number): void {
  if (count > limit) throw new InputError(`more than the limit of ${limit} events in one request`);
}

/** Undefined unless the whole body is one array. */
function elementsOf(body: Buffer, limit: number): Buffer[] | undefined {
  if (body[0] !== OPEN_LIST || body.at(-1) !== CLOSE_LIST) return undefined;
  const elements: Buffer[] = [];
  const last = body.length - 1;
  let [depth, start, at] = [0, 1, 1];
  for (; at < last && depth >= 0; at++) {
    const byte = body[at];
    if (byte === QUOTE) {
      while (++at < last && body[at] !== QUOTE) if (body[at] === BACKSLASH) at++;
    } else if (byte === OPEN_OBJECT || byte === OPEN_LIST) depth++;
    else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) depth--;
    else if (byte === COMMA && depth === 0) {
      assertCount(elements.push(trimmed(body, start, at)), limit);
      start = at + 1;
    }
  }
  if (depth !== 0 || at !== last) return undefined;
  const final = trimmed(body, start, last);
  if (final.length > 0) assertCount(elements.push(final), limit);
  return elements;
}

/** Whether text has an object to a line, as opposed to being one document laid out over many. */
export function isJsonLines(text: Buffer): boolean {
  const body = trimmed(text);
  if (body[0] === OPEN_LIST || !body.includes(NEWLINE)) return false;
  let tried = 0;
  for (const line of linesIn(body)) {
    if (line[0] === OPEN_OBJECT && line.length <= LIMITS.eventBytes && jsonOrUndefined(line)) {
      return tried === 0 || body.length > LIMITS.eventBytes || !jsonOrUndefined(body);
    }
    if (++tried === LINES_TRIED) break;
  }
  return false;
}

/** An array's elements, a line each, or else the whole. The content decides before the declared type. */
export function splitEvents(
  text: Buffer,
  { declaredLines = false, limit = LIMITS.batchEvents }: { declaredLines?: boolean; limit?: number } = {},
): Buffer[] {
  const body = trimmed(text);
  const elements = elementsOf(body, limit);
  if (elements) return elements;
  if (body.length > 0 && !declaredLines && !isJsonLines(body)) return [body];
  const lines: Buffer[] = [];
  for (const line of linesIn(body)) assertCount(lines.push(line), limit);
  return lines;
}
