import { entry } from "../common/collections.js";
import { type KeyTree, type LocalFile, loadCleanJson } from "../store/staging/formats.js";
import { type JsonRecord, parseRecord, recordsByBracket, recordsByLine } from "./json-records.js";
import { firstOf } from "./lines.js";
import { assertWidth, type FileRead, type Heading, refusal } from "./reading.js";
import { type Outcome, stageRows } from "./rewrite.js";

const SAMPLE_RECORDS = 200;
const MAX_NESTING = 32;

type JsonObject = Record<string, unknown>;

const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Comments and Markdown fences above the data. They are reported as unreadable lines. */
const PREAMBLE = /^(?:\s*(?:\/\/|#|```)[^\r\n]*[\r\n]){0,30}/;

/** Whether text starts as JSON does, and not as a header such as `[id],[name]`. */
export const looksLikeJson = (start: string): boolean =>
  /^\s*(?:\{\s*["'}]|\[\s*(?:[{[]|\]\s*$))/.test(start.replace(PREAMBLE, ""));

/** An object that is spread over lines breaks after a bracket, a comma or a colon. */
function isJsonLines(start: string): boolean {
  const [firstLine = "", second] = start
    .replace(PREAMBLE, "")
    .trimStart()
    .split(/[\r\n]/, 2);
  return firstLine.startsWith("{") && (second === undefined || !/[{[,:]$/.test(firstLine.trimEnd()));
}

function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth >= MAX_NESTING || Object.values(value).some((inner) => isTooDeep(inner, depth + 1));
}

function addKeys(keys: KeyTree, object: JsonObject): KeyTree {
  for (const [key, value] of Object.entries(object)) {
    const nested = entry(keys, key, (): KeyTree => new Map());
    if (isObject(value)) addKeys(nested, value);
  }
  return keys;
}

function dottedNames(keys: KeyTree): string[] {
  return [...keys].flatMap(([key, nested]) =>
    nested.size === 0 ? [key] : dottedNames(nested).map((name) => `${key}.${name}`),
  );
}

/** A whole table in one object would otherwise pass for a single row. */
function assertRowPerObject(reading: FileRead, sample: readonly unknown[]): void {
  const [only] = sample;
  if (sample.length !== 1 || !isObject(only)) return;
  const values = Object.values(only);
  const isColumn = (value: unknown): boolean => Array.isArray(value) || (isObject(value) && "0" in value);
  const holdsRows = (value: unknown): boolean => Array.isArray(value) && isObject(value[0]);
  if (values.some(holdsRows) || (values.length > 0 && values.every(isColumn))) {
    throw refusal(
      reading,
      'it is one JSON object that holds a whole table. Write an array with an object for each row (orient="records" in pandas), or JSON Lines.',
    );
  }
}

async function stageRecords(reading: FileRead, batches: AsyncIterable<JsonRecord[]>): Promise<string[]> {
  const places = new Map<string, number>();
  const filled = new Set<string>();
  const parents = new Set<string>();
  function flatten(object: JsonObject, prefix: string, cells: string[]): string[] {
    for (const [key, value] of Object.entries(object)) {
      const name = prefix + key;
      if (isObject(value)) {
        parents.add(name);
        flatten(value, `${name}.`, cells);
        continue;
      }
      const place = entry(places, name, () => places.size);
      if (value === null) continue;
      filled.add(name);
      cells[place] = Array.isArray(value) ? JSON.stringify(value) : String(value);
    }
    assertWidth(reading, Math.max(places.size, parents.size));
    return cells;
  }
  function sort({ line, text }: JsonRecord): Outcome {
    const value = parseRecord(text);
    if (!isObject(value))
      return { line, fault: value === undefined ? "not valid JSON" : "not a JSON object" };
    if (isTooDeep(value)) return { line, fault: `nested over ${MAX_NESTING} deep` };
    return { cells: flatten(value, "", []) };
  }
  async function* outcomes(): AsyncGenerator<Outcome[]> {
    for await (const records of batches) yield records.map(sort);
  }
  await stageRows(reading, outcomes(), () => places.size);
  // A null in place of an object is no column of its own; unnamed and empty, it is dropped later.
  return [...places.keys()].map((name) => (parents.has(name) && !filled.has(name) ? "" : name));
}

/** Reads JSON Lines, an array of objects, or objects one after another. `start` is how the file begins. */
export async function readJson(reading: FileRead, file: LocalFile, start: string): Promise<Heading[]> {
  const byLine = isJsonLines(start);
  const records = (): AsyncGenerator<JsonRecord[]> =>
    (byLine ? recordsByLine : recordsByBracket)(reading, file);
  const sample = (await firstOf(records(), SAMPLE_RECORDS)).map(({ text }) => parseRecord(text));
  assertRowPerObject(reading, sample);
  const objects = sample.filter(isObject).filter((object) => !isTooDeep(object));
  const keys = objects.reduce(addKeys, new Map());
  const names = dottedNames(keys);
  assertWidth(reading, names.length);
  const regular =
    objects.length === sample.length && names.length > 0 && new Set(names).size === names.length;
  const clean = regular && (await loadCleanJson(reading.stage, file, keys));
  return (clean ? names : await stageRecords(reading, records())).map((name) => ({ name }));
}
