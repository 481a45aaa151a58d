// The engine takes far longer to analyse a model's statements than Node takes to count a few hundred rows. So
// such rows are fetched, for many models at once. What is not plain about them is still left to the engine.
import { entry, groupBy, own } from "../../common/collections.js";
import type { Span } from "../../common/time.js";
import type { CategoricalColumn, Column, NumericColumn } from "../../summary/column.js";
import type { Plan } from "../../summary/plan.js";
import type { PairPlan } from "../../summary/structure.js";
import {
  type CategoricalSummary,
  emptyCategorical,
  emptyNumeric,
  emptySummary,
  type NumericSummary,
  type Summary,
} from "../../summary/summary.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { spelledOnce, spellings } from "../sources/category.js";
import type { Held } from "../sources/event-source.js";
import { UNSEEN_KEPT } from "./categorical.js";
import { latencyBucket } from "./serving.js";

/** These two bound the memory that the rows of many models take together. */
export const FEW_ROWS = 500;
const ROW_BYTES = 8192;

type Value = number | string | null | undefined;

type Row = [
  time: number,
  /** Whether it is too large, or has what only the engine counts. */
  unusual: number,
  failed: number,
  shadow: boolean,
  latency: number | null,
  score: number | null,
  prediction: string,
  numbers: Record<string, number | null>,
  texts: Record<string, string>,
  attributes: Record<string, string>,
  hasScores: number,
  hasAttributions: number,
];

function cellOf(
  [, , , , latency, score, prediction, numbers, texts, attributes]: Row,
  column: Pick<Column, "name" | "role">,
): Value {
  const { name, role } = column;
  if (role === "feature") return own(numbers, name) ?? (own(texts, name) || own(attributes, name));
  return { prediction, score, latency, label: null }[role];
}

/** How many of some sorted points a value has reached. */
function reached(points: readonly number[], value: number): number {
  let [low, high] = [0, points.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((points[middle] as number) <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

const DECIMAL = /^-?\d{1,17}(\.\d{1,20})?$/;

/** Null for a missing value, and undefined for text that the engine must read. */
function numberOf(value: Value): number | null | undefined {
  if (typeof value !== "string") return value ?? null;
  if (value === "") return null;
  return DECIMAL.test(value) ? Number(value) : undefined;
}

function countNumbers(column: NumericColumn, rows: readonly Row[]): NumericSummary | undefined {
  const summary = emptyNumeric(column);
  for (const row of rows) {
    const value = numberOf(cellOf(row, column));
    if (value === undefined) return undefined;
    if (value === null) summary.missing++;
    else {
      const place = Math.max(0, reached(column.grid, value) - 1);
      const offset = value - (column.grid[place] as number);
      const cell = 2 * place + 1 + Math.sign(offset);
      (summary.counts[cell] as number)++;
      (summary.offsets[cell] as number) += offset;
      summary.min = Math.min(value, summary.min ?? value);
      summary.max = Math.max(value, summary.max ?? value);
      if (!Number.isFinite(summary.offsets[cell])) return undefined;
    }
  }
  return summary;
}

const cellsByColumn = new WeakMap<CategoricalColumn, Map<string, number>>();

function countCategories(column: CategoricalColumn, rows: readonly Row[]): CategoricalSummary | undefined {
  const cells = entry(cellsByColumn, column, () => spellings(column.categories));
  const summary = emptyCategorical(column);
  const unseen = new Map<string, number>();
  for (const [value, { length }] of groupBy(rows, (row) => cellOf(row, column) ?? "")) {
    // The engine prints fractions, and trims, in its own way.
    if (typeof value === "number" ? !Number.isSafeInteger(value) : value !== value.trim()) return undefined;
    const name = spelledOnce(String(value));
    const cell = cells.get(name);
    if (name === "") summary.missing += length;
    else (summary.counts[cell ?? column.categories.length] as number) += length;
    if (name !== "" && cell === undefined) unseen.set(name, (unseen.get(name) ?? 0) + length);
  }
  const commonest = [...unseen].sort(([a, m], [b, n]) => n - m || Buffer.from(a).compare(Buffer.from(b)));
  return { ...summary, unseen: new Map(commonest.slice(0, UNSEEN_KEPT)) };
}

function countPairs({ columns, pairs }: PairPlan, rows: readonly Row[]): Summary["correlation"] {
  const ranked: number[][] = [];
  for (const { name, edges, ranks } of columns) {
    const values = rows.map((row) => numberOf(cellOf(row, { name, role: "feature" })));
    if (values.includes(undefined)) return undefined;
    ranked.push(
      values.map((value) => (value === null ? 0 : (ranks[reached(edges, value as number)] as number))),
    );
  }
  const multiplied = pairs.map(([a, b]) =>
    rows.map((_, at) => (ranked[a]?.[at] ?? 0) * (ranked[b]?.[at] ?? 0)),
  );
  const totals = (lists: number[][], power: number): Float64Array =>
    Float64Array.from(lists, (list) => list.reduce((total, value) => total + value ** power, 0));
  return {
    count: rows.length,
    sums: totals(ranked, 1),
    squares: totals(ranked, 2),
    products: totals(multiplied, 1),
    squaredProducts: totals(multiplied, 2),
  };
}

function countServing(rows: readonly Row[]): Summary {
  const summary = { ...emptySummary(), rows: rows.length };
  for (const [, , failed, shadow, latency] of rows) {
    summary.errors += failed;
    summary.shadow += Number(shadow);
    const at = latencyBucket(latency);
    if (at === undefined) continue;
    summary.latency ??= new Map();
    const bucket = entry(summary.latency, at, () => ({ count: 0, sum: 0 }));
    bucket.count++;
    bucket.sum += latency as number;
  }
  return summary;
}

export interface PartCount {
  /** By each block's start. */
  summaries: Map<number, Summary>;
  /** The columns that were counted in every block, and whether their pairs were. */
  columns: Set<Column>;
  pairs: boolean;
  held: Held;
}

/** Counts what is plain in a version's `chosen` rows, which lie in `blocks`. Undefined if some row is unusual. */
export async function countFewRows(
  database: Database,
  { model, version, plan }: { model: string; version: string; plan: Plan },
  chosen: Sql,
  blocks: readonly Span[],
): Promise<PartCount | undefined> {
  const rows = await database.sharedTuples<Row>(
    [model, version],
    (keys) => sql`
      SELECT model, version, toUnixTimestamp64Milli(ts),
        (weight != 1 OR byteSize(numbers, texts, attributes, prediction) > ${ROW_BYTES}) AS unusual,
        error != '', shadow, latency_ms, score, if(unusual, '', prediction), if(unusual, map(), numbers),
        if(unusual, map(), texts), if(unusual, map(), attributes), notEmpty(scores), notEmpty(attributions)
      FROM predictions FINAL WHERE (model, version) IN ${keys} AND (${chosen})`,
  );
  if (rows.some(([, unusual]) => unusual)) return undefined;
  const byBlock = groupBy(
    rows,
    ([time]) => blocks.find(({ start, end }) => time >= start && time < end)?.start ?? 0,
  );
  const parts = [...byBlock].map(([start, some]) => ({ start, some, summary: countServing(some) }));
  /** Keeps a count only if every block has one. */
  const inEach = <T>(
    count: (some: Row[]) => T | undefined,
    keep: (summary: Summary, found: T) => unknown,
  ): boolean => {
    const found = parts.map(({ some }) => count(some));
    if (found.includes(undefined)) return false;
    for (const [at, { summary }] of parts.entries()) keep(summary, found[at] as T);
    return true;
  };
  const isCounted = (column: Column): boolean =>
    column.kind === "numeric"
      ? inEach(
          (some) => countNumbers(column, some),
          ({ numeric }, found) => numeric.set(column.name, found),
        )
      : inEach(
          (some) => countCategories(column, some),
          ({ categorical }, found) => categorical.set(column.name, found),
        );
  const { correlation } = plan;
  const namesAt = (place: 7 | 8 | 9): Set<string> => {
    const names = new Set<string>();
    for (const row of rows) for (const name in row[place]) names.add(name);
    return names;
  };
  return {
    columns: new Set(plan.columns.filter((column) => !column.derived && isCounted(column))),
    pairs:
      correlation !== undefined &&
      inEach(
        (some) => countPairs(correlation, some),
        (summary, found) => Object.assign(summary, { correlation: found }),
      ),
    summaries: new Map(parts.map(({ start, summary }) => [start, summary])),
    held: {
      numbers: namesAt(7),
      texts: namesAt(8),
      attributes: namesAt(9),
      scores: rows.some((row) => row[10]),
      attributions: rows.some((row) => row[11]),
      weights: false,
    },
  };
}
