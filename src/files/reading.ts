import { InputError } from "../common/errors.js";
import { plural } from "../common/text.js";
import type { ReadOptions } from "../config/read.js";
import type { StagingArea } from "../store/staging/stage.js";

const MAX_COLUMNS = 10_000;
export const MAX_ROW_LENGTH = 16 * 2 ** 20;
const LINES_SHOWN = 10;

export interface ReadRequest extends ReadOptions {
  /** What to call the file in messages. */
  name?: string;
  /** Columns that are used as times, where a doubtful date is an error. */
  timeColumns?: readonly string[];
  /** Columns whose values are never respelled as numbers or dates: ids, and those that nothing reads. */
  asWritten?: readonly string[];
  onProgress?: (fraction: number) => void;
}

/** One file being read. */
export interface FileRead {
  /** What to call the file in messages. */
  name: string;
  options: ReadRequest;
  stage: StagingArea;
  notes: string[];
  /** Set once the file turns out to be delimited text. */
  delimiter?: string;
  /** Set once Parquet's durations have been turned into seconds. */
  hasDurations?: boolean;
}

/** A staged column as the file names it. */
export interface Heading {
  name: string;
  /** Staged as numbers rather than as text. */
  typed?: boolean;
}

export function refusal({ name }: Pick<FileRead, "name">, cause: string): InputError {
  return new InputError(`${name}: ${cause}`);
}

export function note({ name, notes }: FileRead, text: string): void {
  notes.push(`${name}: ${text}`);
}

/** Names the option that settles a doubt, for the command line and the config file alike. */
export function optionHint(key: keyof ReadOptions, example: string): string {
  return `--${key.replace("_", "-")} ${example} (read.${key} in the config file)`;
}

export function assertWidth(reading: FileRead, columns: number): void {
  if (columns > MAX_COLUMNS)
    throw refusal(reading, `it is over the limit of ${plural(MAX_COLUMNS, "column")}.`);
}

/** Counts lines, and remembers the first few. */
export class LineTally {
  count = 0;
  readonly #first: number[] = [];

  add(line: number): void {
    if (this.count++ < LINES_SHOWN) this.#first.push(line);
  }

  toString(): string {
    return `line${this.count === 1 ? "" : "s"} ${this.#first.join(", ")}${this.count > LINES_SHOWN ? ", …" : ""}`;
  }
}
