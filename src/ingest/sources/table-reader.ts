import type { SourceConfig } from "../../config/sources.js";

/** The rows whose cursor lies in one minute. The fingerprint changes when any of them does. */
export interface Minute {
  start: number;
  rows: number;
  fingerprint: string;
}

/** A table outside the store. Without a cursor, all of its rows are in the minute 0. */
export interface TableReader {
  /** Oldest first. */
  minutesSince(time: number | null): Promise<Minute[]>;
  /** Writes the rows of some minutes, or all rows, to a file that `readTable` takes. */
  save(path: string, minutes: readonly number[] | null): Promise<void>;
  close(): Promise<void>;
}

/** What to call a source in messages. An address may hold a password, so it is never part of this. */
export function nameOfSource(source: SourceConfig): string {
  if (source.type !== "postgres") return source.path;
  return source.table === undefined ? "the PostgreSQL query" : `the PostgreSQL table ${source.table}`;
}
