import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream";
import { TextDecoder } from "node:util";
import { createGunzip } from "node:zlib";
import { InputError, messageOf } from "../../common/errors.js";
import { headOf, sha256Of } from "../../files/bytes.js";
import { wideEncoding } from "../../files/encoding.js";
import { isJsonLines, splitEvents, trimmed } from "../batch.js";
import type { EventKind } from "../batch-builder.js";
import { isObject, labelSchema, predictionSchema } from "../event-schema.js";
import { isGroundTruth, labelOfGroundTruth } from "../formats/ground-truth.js";
import { MLFLOW_INPUTS } from "../formats/mlflow.js";
import { jsonOrUndefined } from "../json.js";
import { LIMITS } from "../limits.js";
import { type Entry, idChain, type OpenFile, type RecordFormat } from "./entry.js";

type Piece = Pick<Entry, "place" | "bytes" | "fraction">;

const HEAD_BYTES = 2 * LIMITS.eventBytes;
const RECORDS_TRIED = 20;

async function* bytesOf(path: string): AsyncGenerator<[Buffer, number]> {
  const { size } = await stat(path);
  const packed = (await headOf({ path, bytes: size }, 2)).toString("hex") === "1f8b";
  const file = createReadStream(path, { highWaterMark: 2 ** 20 });
  // A failure on either side surfaces when the output is read.
  const stream = packed ? pipeline(file, createGunzip({ chunkSize: 2 ** 20 }), () => undefined) : file;
  try {
    for await (const chunk of stream) yield [chunk, file.bytesRead / size];
  } catch (error) {
    throw new InputError(`${path} cannot be read: ${messageOf(error)}.`);
  }
}

/** The content as UTF-8 with `\n` between lines. JSON has no raw carriage return but between its values. */
async function* chunksOf(path: string): AsyncGenerator<[Buffer, number]> {
  let decoder: TextDecoder | null | undefined;
  let afterReturn = false;
  for await (const [chunk, fraction] of bytesOf(path)) {
    if (decoder === undefined) {
      const wide = wideEncoding(chunk.subarray(0, 4096));
      decoder = wide?.startsWith("utf-16") ? new TextDecoder(wide) : null;
    }
    let bytes = decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
    if (afterReturn && bytes[0] === 0x0a) bytes = bytes.subarray(1);
    afterReturn = bytes.at(-1) === 0x0d;
    if (bytes.includes(0x0d)) bytes = Buffer.from(bytes.toString("latin1").replace(/\r\n?/g, "\n"), "latin1");
    yield [bytes, fraction];
  }
}

/** The content, or a little more than `length` of it. */
async function startOf(path: string, length: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const [chunk] of chunksOf(path)) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > length) break;
  }
  return Buffer.concat(chunks);
}

async function* linePieces(path: string): AsyncGenerator<Piece> {
  let [rest, line]: [Buffer, number] = [Buffer.alloc(0), 1];
  for await (const [chunk, fraction] of chunksOf(path)) {
    rest = Buffer.concat([rest, chunk]);
    for (let end = rest.indexOf(0x0a); end !== -1; end = rest.indexOf(0x0a), line++) {
      yield { place: `line ${line}`, bytes: trimmed(rest, 0, end), fraction };
      rest = rest.subarray(end + 1);
    }
    if (rest.length > LIMITS.documentBytes / 4) {
      throw new InputError(
        `${path}: line ${line} is longer than the limit of ${LIMITS.documentBytes / 2 ** 22} MiB.`,
      );
    }
  }
  yield { place: `line ${line}`, bytes: trimmed(rest), fraction: 1 };
}

async function* documentPieces(path: string): AsyncGenerator<Piece> {
  const whole = await startOf(path, LIMITS.documentBytes);
  if (whole.length > LIMITS.documentBytes) {
    throw new InputError(
      `${path} is one JSON document, over the limit of ${LIMITS.documentBytes / 2 ** 20} MiB. ` +
        "Write it as JSON Lines, or give --format table if its rows are flat.",
    );
  }
  const items = splitEvents(whole, { limit: Number.POSITIVE_INFINITY });
  for (const [index, bytes] of items.entries()) {
    yield { place: `item ${index + 1}`, bytes, fraction: index / items.length };
  }
}

function formatOf(record: Record<string, unknown>, kind: EventKind): RecordFormat | undefined {
  const fields = kind === "label" ? labelSchema.shape : predictionSchema.shape;
  const hasOnlyFields = Object.keys(record).every((key) => Object.hasOwn(fields, key));
  if (kind === "label")
    return hasOnlyFields || isObject(record.metrics) || isGroundTruth(record) ? "event" : undefined;
  if (isGroundTruth(record)) throw new InputError("A file of ground truth must be given with --labels.");
  if (
    "id" in record &&
    "label" in record &&
    "model" in record &&
    formatOf(record, "label") &&
    !record.features
  ) {
    throw new InputError("A file of labels must be given with --labels.");
  }
  if (isObject(record.captureData)) return "sagemaker";
  if (MLFLOW_INPUTS.some((key) => record[key] && typeof record[key] === "object")) return "mlflow";
  return hasOnlyFields || isObject(record.features) ? "event" : undefined;
}

async function detect(pieces: AsyncIterable<Piece>, kind: EventKind): Promise<RecordFormat | undefined> {
  let tried = 0;
  for await (const { bytes } of pieces) {
    const record = jsonOrUndefined(bytes);
    if (isObject(record)) return formatOf(record, kind);
    if (++tried === RECORDS_TRIED) break;
  }
  return undefined;
}

async function* entriesOf(
  pieces: AsyncIterable<Piece>,
  kind: EventKind,
  seed: string,
): AsyncGenerator<Entry> {
  const nextId = idChain(seed);
  for await (const piece of pieces)
    if (piece.bytes.length > 0)
      yield {
        ...piece,
        kind,
        id: nextId(piece.bytes),
        bytes: kind === "label" ? labelOfGroundTruth(piece.bytes) : piece.bytes,
      };
}

/** Opens a local file of JSON records, gzipped or not. Undefined if it is anything else, such as flat rows. */
export async function openRecordFile(
  path: string,
  { kind, seed, format: declared }: { kind: EventKind; seed: string; format?: RecordFormat | undefined },
): Promise<OpenFile | undefined> {
  const head = trimmed(await startOf(path, HEAD_BYTES));
  const isDocument = !isJsonLines(head) && /^[[{]/.test(head.toString("latin1", 0, 1));
  const pieces = isDocument ? documentPieces : linePieces;
  const format = declared ?? (isDocument || isJsonLines(head) ? await detect(pieces(path), kind) : undefined);
  if (!format) return undefined;
  const sha256 = await sha256Of(path);
  return { format, sha256, notes: [], entries: entriesOf(pieces(path), kind, seed) };
}
