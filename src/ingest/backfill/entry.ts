import { createHash } from "node:crypto";
import { iso } from "../../common/time.js";
import type { EventKind } from "../batch-builder.js";

export type RecordFormat = "event" | "sagemaker" | "mlflow";

/** One record of a file, ready to send. */
export interface Entry {
  kind: EventKind;
  id: string;
  /** `line 7`, `row 7` or `item 7`. */
  place: string;
  bytes: Buffer;
  /** How far through the file it is, from 0 to 1. */
  fraction: number;
}

export interface OpenFile {
  format: RecordFormat;
  sha256: string;
  notes: string[];
  /** Of a table: its columns, by the role that they are read in. */
  columns?: Record<string, string[]>;
  entries: AsyncIterable<Entry>;
}

/**
 * Gives each record an id from its own bytes and all those before it. Equal rows in one file, or in two,
 * stay apart, while a copy of the file, or the same file grown longer, repeats its ids.
 */
export function idChain(seed: string): (content: Buffer | string) => string {
  let last = seed;
  return (content) => {
    last = createHash("sha256").update(last).update(content).digest("hex").slice(0, 24);
    return last;
  };
}

/** Gives each record an id from its own bytes alone. Equal ones stay apart, as long as they are read together. */
export function contentIds(seed: string): (content: string) => string {
  const counts = new Map<string, number>();
  return (content) => {
    const id = createHash("sha256").update(seed).update(content).digest("hex").slice(0, 24);
    const earlier = counts.get(id) ?? 0;
    counts.set(id, earlier + 1);
    return earlier === 0 ? id : `${id}-${earlier}`;
  };
}

/** A time that is missing or unreadable goes as written, to be refused rather than replaced. */
export function timestampOf(at: number | null, written = ""): string {
  return at !== null && Math.abs(at) < 8e15 ? iso(at) : written;
}
