// Summaries and profiles as stored JSON. Maps become lists of pairs, so users' names never become
// object keys, and cell arrays keep only their non-zero cells.

const finite = (value: number): number => Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE));

/** The top bit of a cell's header says that its value needs a float; the rest count the zeros before it. */
const IS_FLOAT = 0x8000;
const LARGEST_COUNT = 0xffff;

/** As bytes, because parsing the numbers of every block's JSON was most of an evaluation's time. */
function packCells(cells: Float64Array): string {
  const bytes = Buffer.allocUnsafe(10 * cells.length);
  let [end, zeros] = [0, 0];
  for (const value of cells) {
    if (value === 0 && zeros < IS_FLOAT - 1) zeros++;
    else {
      const isCount = value === (value & LARGEST_COUNT);
      end = bytes.writeUInt16LE(zeros | (isCount ? 0 : IS_FLOAT), end);
      end = isCount ? bytes.writeUInt16LE(value, end) : bytes.writeDoubleLE(finite(value), end);
      zeros = 0;
    }
  }
  return bytes.toString("base64url", 0, end);
}

function unpackCells(length: number, text: string): Float64Array {
  const bytes = Buffer.from(text, "base64url");
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const cells = new Float64Array(length);
  for (let at = 0, cell = 0; at < bytes.length; cell++) {
    const header = view.getUint16(at, true);
    cell += header & (IS_FLOAT - 1);
    cells[cell] = header & IS_FLOAT ? view.getFloat64(at + 2, true) : view.getUint16(at + 2, true);
    at += header & IS_FLOAT ? 10 : 4;
  }
  return cells;
}

function pack(value: unknown): unknown {
  if (typeof value === "number") return finite(value);
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(pack);
  if (value instanceof Map) return { $map: [...value].map(pack) };
  if (!(value instanceof Float64Array)) {
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, pack(part)]));
  }
  return { $cells: value.length, bytes: packCells(value) };
}

function unpack(value: unknown): unknown {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(unpack);
  if ("$map" in value) return new Map(unpack(value.$map) as [unknown, unknown][]);
  if (!("$cells" in value)) {
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, unpack(part)]));
  }
  const { $cells, bytes } = value as { $cells: number; bytes: string };
  return unpackCells($cells, bytes);
}

export function encode(value: unknown): string {
  return JSON.stringify(pack(value));
}

export function decode<T>(text: string): T {
  return unpack(JSON.parse(text)) as T;
}
