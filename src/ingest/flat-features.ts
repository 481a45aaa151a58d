// Features are most of an event. Where they are flat, they are copied from its JSON into the store's binary form
// without ever becoming objects, which is much of an event's cost. Anything else is left to the general reader.
import { isUtf8 } from "node:buffer";
import { randomInt } from "node:crypto";
import { isObject } from "./event-schema.js";
import { parseJson } from "./json.js";

/** The `numbers` and `texts` of a row, as RowBinary. */
export class FlatFeatures {
  constructor(readonly bytes: Uint8Array) {}
}

const KEY = Buffer.from('"features":');
/** Stands in for the features while the rest is parsed. No sender knows it, so it shows that the right key was found. */
const PLACEHOLDER = randomInt(2 ** 47);

/** Both are under the limits on an event, and a length this short is one byte. */
const [MOST_ENTRIES, LONGEST_TEXT] = [1000, 127];
/** A whole number of so many digits is exact as a float, and so is its quotient by a power of ten. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

const code = (character: string): number => character.charCodeAt(0);
const [SPACE, QUOTE, COMMA, COLON, BACKSLASH] = [code(" "), code('"'), code(","), code(":"), code("\\")];
const [OPEN, CLOSE, MINUS, PLUS, POINT, ZERO] = [
  code("{"),
  code("}"),
  code("-"),
  code("+"),
  code("."),
  code("0"),
];
const [EXPONENT, LOWER_CASE] = [code("e"), 0x20];

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= ZERO + 9;

/** One map's entries, in memory that is used again for each event. */
class Entries {
  readonly bytes = Buffer.alloc(MOST_ENTRIES * 2 * (LONGEST_TEXT + 1));
  readonly view = new DataView(this.bytes.buffer, this.bytes.byteOffset);
  count = 0;
  end = 0;

  addText(source: Uint8Array, start: number, end: number): void {
    const { bytes } = this;
    let to = this.end;
    bytes[to++] = end - start;
    for (let at = start; at < end; at++) bytes[to++] = source[at] as number;
    this.end = to;
  }

  addNumber(value: number | null): void {
    this.bytes[this.end++] = value === null ? 1 : 0;
    if (value === null) return;
    this.view.setFloat64(this.end, value + 0, true);
    this.end += 8;
  }

  /** Writes the map, and gives its end. */
  copyTo(target: Buffer, start: number): number {
    let at = start;
    if (this.count > 0x7f) target[at++] = (this.count & 0x7f) | 0x80;
    target[at++] = this.count > 0x7f ? this.count >> 7 : this.count;
    return at + this.bytes.copy(target, at, 0, this.end);
  }
}

class Scanner {
  readonly #numbers = new Entries();
  readonly #texts = new Entries();
  /** A hash table of the names so far. A slot is in use if it holds the number of this scan. */
  readonly #hashes = new Int32Array(4096);
  readonly #usedIn = new Float64Array(4096);
  #scans = 0;
  #json: Buffer = Buffer.alloc(0);
  #hash = 0;
  at = 0;

  /** Reads the object that begins at `start`, and leaves `at` just past it. */
  scan(json: Buffer, start: number): FlatFeatures | undefined {
    const [numbers, texts] = [this.#numbers, this.#texts];
    numbers.count = numbers.end = texts.count = texts.end = 0;
    this.#json = json;
    this.at = start;
    this.#scans++;
    if (!this.#takes(OPEN)) return undefined;
    do if (numbers.count + texts.count === MOST_ENTRIES || !this.#entry()) return undefined;
    while (this.#takes(COMMA));
    if (!this.#takes(CLOSE)) return undefined;
    const bytes = Buffer.allocUnsafe(
      numbers.end + texts.end + 2 + Number(numbers.count > 0x7f) + Number(texts.count > 0x7f),
    );
    texts.copyTo(bytes, numbers.copyTo(bytes, 0));
    return new FlatFeatures(bytes);
  }

  #takes(byte: number): boolean {
    while (this.#json[this.at] === SPACE) this.at++;
    if (this.#json[this.at] !== byte) return false;
    this.at++;
    return true;
  }

  #entry(): boolean {
    const json = this.#json;
    const name = this.#string();
    const nameEnd = this.at - 1;
    if (name === -1 || !this.#isNewName() || !this.#takes(COLON)) return false;
    while (json[this.at] === SPACE) this.at++;
    const start = this.at;
    const first = json[start] ?? 0;
    let entries = this.#texts;
    if (first === QUOTE) {
      if (this.#string() === -1) return false;
      entries.addText(json, name, nameEnd);
      entries.addText(json, start + 1, this.at - 1);
    } else if (first > code("9") && (this.#word("true") || this.#word("false"))) {
      entries.addText(json, name, nameEnd);
      entries.addText(json, start, this.at);
    } else {
      const value = first > code("9") && this.#word("null") ? null : this.#number();
      if (value !== null && !Number.isFinite(value)) return false;
      entries = this.#numbers;
      entries.addText(json, name, nameEnd);
      entries.addNumber(value);
    }
    entries.count++;
    return true;
  }

  /** Passes a short string without escapes, and gives where its text begins; else -1. */
  #string(): number {
    if (!this.#takes(QUOTE)) return -1;
    const json = this.#json;
    const start = this.at;
    let hash = 0;
    for (let at = start; at <= start + LONGEST_TEXT; at++) {
      const byte = json[at] ?? 0;
      if (byte === QUOTE) {
        this.at = at + 1;
        this.#hash = hash;
        return start;
      }
      if (byte < SPACE || byte === BACKSLASH) break;
      hash = Math.imul(hash + byte, 0x01000193);
    }
    return -1;
  }

  /** Of two equal names JSON keeps the last, and the store would read the first. */
  #isNewName(): boolean {
    const mask = this.#hashes.length - 1;
    let slot = this.#hash & mask;
    for (; this.#usedIn[slot] === this.#scans; slot = (slot + 1) & mask)
      if (this.#hashes[slot] === this.#hash) return false;
    this.#usedIn[slot] = this.#scans;
    this.#hashes[slot] = this.#hash;
    return true;
  }

  #word(word: string): boolean {
    for (let at = 0; at < word.length; at++)
      if (this.#json[this.at + at] !== word.charCodeAt(at)) return false;
    this.at += word.length;
    return true;
  }

  /** NaN for what is no JSON number, and for a long integer, whose digits the general reader keeps. */
  #number(): number {
    const json = this.#json;
    const start = this.at;
    const first = json[start] === MINUS ? start + 1 : start;
    let at = first;
    let digits = 0;
    for (; isDigit(json[at] ?? 0); at++) digits = 10 * digits + ((json[at] as number) - ZERO);
    const whole = at - first;
    if (whole === 0 || whole > EXACT_DIGITS || (whole > 1 && json[first] === ZERO)) return Number.NaN;
    let decimals = 0;
    if (json[at] === POINT) {
      for (at++; isDigit(json[at] ?? 0); at++, decimals++)
        digits = 10 * digits + ((json[at] as number) - ZERO);
      if (decimals === 0) return Number.NaN;
    }
    const hasExponent = ((json[at] ?? 0) | LOWER_CASE) === EXPONENT;
    if (hasExponent) {
      at += json[at + 1] === MINUS || json[at + 1] === PLUS ? 2 : 1;
      while (isDigit(json[at] ?? 0)) at++;
    }
    this.at = at;
    if (hasExponent || whole + decimals > EXACT_DIGITS) return Number(json.toString("latin1", start, at));
    return (first > start ? -digits : digits) / (POWERS_OF_TEN[decimals] as number);
  }
}

const scanner = new Scanner();

/** An event whose `features` are `FlatFeatures`. Undefined if they are not flat, or if anything at all is amiss. */
export function parseWithFlatFeatures(json: Buffer): Record<string, unknown> | undefined {
  const found = json.indexOf(KEY);
  const start = found + KEY.length;
  const features = found === -1 ? undefined : scanner.scan(json, start);
  if (!features || !isUtf8(json)) return undefined;
  try {
    const event = parseJson(
      `${json.toString("utf8", 0, start)}${PLACEHOLDER} ${json.toString("utf8", scanner.at)}`,
    );
    if (!isObject(event) || event.features !== PLACEHOLDER) return undefined;
    event.features = features;
    return event;
  } catch {
    return undefined;
  }
}
