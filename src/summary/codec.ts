// Summaries and profiles as stored JSON. Maps become lists of pairs, so users' names never become
// object keys, and cell arrays keep only their non-zero cells.

import type { Summary } from "./summary.js";

const finite = (value: number): number => Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE));

/** The top bit of a cell's header says that its value needs a float; the rest count the zeros before it. */
const IS_FLOAT = 0x8000;
const LARGEST_COUNT = 0xffff;

/** Buffers that are made and dropped set off full collections, whose cost grows with the fleet. */
let scratch = Buffer.alloc(0);
let scratchView = new DataView(scratch.buffer);

function scratchOf(bytes: number): Buffer {
  if (scratch.length < bytes) {
    scratch = Buffer.alloc(2 * bytes);
    scratchView = new DataView(scratch.buffer);
  }
  return scratch;
}

/** As bytes, because parsing the numbers of every block's JSON was most of an evaluation's time. */
function packCells(cells: Float64Array): string {
  const bytes = scratchOf(10 * cells.length);
  let [end, zeros] = [0, 0];
  for (let cell = 0; cell < cells.length; cell++) {
    const value = cells[cell] as number;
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

/** Cells as they were stored. Most are zeros, so adding them up is far cheaper than laying each out first. */
export class PackedCells {
  constructor(
    readonly length: number,
    readonly text: string,
  ) {}

  addTo(cells: Float64Array): Float64Array {
    const end = scratchOf(this.text.length).write(this.text, "base64url");
    const view = scratchView;
    for (let at = 0, cell = 0; at < end; cell++) {
      const header = view.getUint16(at, true);
      cell += header & (IS_FLOAT - 1);
      (cells[cell] as number) +=
        header & IS_FLOAT ? view.getFloat64(at + 2, true) : view.getUint16(at + 2, true);
      at += header & IS_FLOAT ? 10 : 4;
    }
    return cells;
  }
}

function pack(value: unknown): unknown {
  if (typeof value === "number") return finite(value);
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(pack);
  if (value instanceof PackedCells) return { $cells: value.length, bytes: value.text };
  if (value instanceof Map) return { $map: [...value].map(pack) };
  if (!(value instanceof Float64Array)) {
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, pack(part)]));
  }
  return { $cells: value.length, bytes: packCells(value) };
}

/** Works in place, on what was just parsed. */
function unpack(value: unknown, readCells: (cells: PackedCells) => unknown): unknown {
  if (value === null || typeof value !== "object") return value;
  const parts = value as Record<string, unknown>;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length; at++) value[at] = unpack(value[at], readCells);
  } else if (parts.$map) return new Map(unpack(parts.$map, readCells) as [unknown, unknown][]);
  else if (parts.$cells !== undefined)
    return readCells(new PackedCells(parts.$cells as number, parts.bytes as string));
  else for (const key in parts) parts[key] = unpack(parts[key], readCells);
  return value;
}

export function encode(value: unknown): string {
  return JSON.stringify(pack(value));
}

export function decode<T>(text: string): T {
  return unpack(JSON.parse(text), (cells) => cells.addTo(new Float64Array(cells.length))) as T;
}

/** A summary whose cells stay packed. Only `encode` and `mergeSummaries` can take it before `layOutCells`. */
export function decodeForMerging(text: string): Summary {
  return unpack(JSON.parse(text), (cells) => cells) as Summary;
}

/** Unpacks, in place, the cells that no merge has. */
export function layOutCells<T>(value: T): T {
  if (value === null || typeof value !== "object" || value instanceof Float64Array) return value;
  if (value instanceof PackedCells) return value.addTo(new Float64Array(value.length)) as T;
  if (value instanceof Map) for (const [key, part] of value) value.set(key, layOutCells(part));
  else for (const key in value) value[key] = layOutCells(value[key]);
  return value;
}
