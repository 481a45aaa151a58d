import { maxBy } from "../../common/collections.js";
import { SECOND, type Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { join, type Sql, sql } from "../db/sql.js";
import { filtered, type RowSource } from "./source.js";

/** A key says which row is which only where it hardly repeats. Rows of a few categories repeat by chance. */
const DISTINCT = 0.9;
/** A retry of some rows must not take the others with it. */
const REPEATED = 0.9;
/** Of a run's bursts, only the latest are compared with each other. */
const MOST_BURSTS = 10;

const inSpan = ({ time }: RowSource, { start, end }: Span): Sql =>
  sql`(${time} >= ${start} AND ${time} < ${end})`;

/** Rows that follow each other closely. */
export interface Burst extends Span {
  rows: number;
}

/** A source's rows, parted wherever none came for longer than `gap`; oldest first, in whole seconds. */
export async function burstsIn(
  database: Database,
  { from, where, time }: RowSource,
  gap: number,
): Promise<Burst[]> {
  const step = Math.max(SECOND, gap);
  const steps = await database.tuples<[number, number, number]>(sql`
    SELECT intDiv(min(at), 1000) * 1000 AS first, intDiv(max(at), 1000) * 1000 + 1000, count()
    FROM (SELECT ${time} AS at FROM ${from} WHERE ${where}) WHERE at IS NOT NULL
    GROUP BY intDiv(at, ${step}) ORDER BY first`);
  const bursts: Burst[] = [];
  for (const [start, end, rows] of steps) {
    const last = bursts.at(-1);
    if (last && start - last.end < step) Object.assign(last, { end, rows: last.rows + rows });
    else bursts.push({ start, end, rows });
  }
  return bursts;
}

/** One run's bursts. A re-run can follow within seconds, so any pause parts them, unless that gives too many. */
export async function burstsOfRun(database: Database, source: RowSource, settle: number): Promise<Burst[]> {
  const fine = await burstsIn(database, source, SECOND);
  return fine.length <= MOST_BURSTS ? fine : burstsIn(database, source, settle);
}

async function tellsRowsApart(
  database: Database,
  source: RowSource,
  key: Sql,
  burst: Span,
): Promise<boolean> {
  const { from, where } = onlyDuring(source, burst);
  const [[distinct] = [0]] = await database.tuples<[number]>(
    sql`SELECT uniqExact(${key}) >= ${DISTINCT} * count() FROM ${from} WHERE ${where}`,
  );
  return Boolean(distinct);
}

async function repeats(
  database: Database,
  source: RowSource,
  key: Sql,
  earlier: Span,
  later: Span,
): Promise<boolean> {
  const keysIn = (span: Span): Sql =>
    sql`SELECT ${key} AS row_key FROM ${source.from} WHERE ${source.where} AND ${inSpan(source, span)}`;
  const [[repeated] = [0]] = await database.tuples<[number]>(sql`
    SELECT countIf(row_key IN (${keysIn(later)})) >= ${REPEATED} * count()
    FROM (${keysIn(earlier)})`);
  return Boolean(repeated);
}

/**
 * Those of one run's bursts that a re-run has replaced: nearly all of their rows come again in a later one, by one
 * of `keys`. Any other burst is a further part of the run. One that is over by `since` may be the run before, very late.
 */
export async function replacedBursts(
  database: Database,
  source: RowSource,
  bursts: readonly Burst[],
  { keys, since }: { keys: readonly Sql[]; since: number },
): Promise<Burst[]> {
  const latest = bursts.filter(({ end }) => end > since).slice(-MOST_BURSTS);
  const replaced: Burst[] = [];
  const usable: Sql[] = [];
  const largest = maxBy(latest, ({ rows }) => rows);
  for (const key of largest && latest.length > 1 ? keys : [])
    if (largest && (await tellsRowsApart(database, source, key, largest))) usable.push(key);
  for (const [index, burst] of latest.slice(0, -1).entries()) {
    const later = { start: (latest[index + 1] as Burst).start, end: (latest.at(-1) as Burst).end };
    for (const key of usable)
      if (!replaced.includes(burst) && (await repeats(database, source, key, burst, later)))
        replaced.push(burst);
  }
  return replaced;
}

export function onlyDuring(source: RowSource, span: Span): RowSource {
  return filtered(source, inSpan(source, span));
}

export function exceptDuring(source: RowSource, spans: readonly Span[]): RowSource {
  if (spans.length === 0) return source;
  return filtered(
    source,
    sql`NOT ifNull(${join(
      spans.map((span) => inSpan(source, span)),
      " OR ",
    )}, 0)`,
  );
}

/** A key for `replacedBursts` from a row's features, in any source. */
export function featureKey(source: RowSource, features: readonly string[]): Sql {
  return sql`cityHash64(${features.map((name) => source.field({ name, role: "feature" }).text)})`;
}

/** The keys of stored events: their ids, and their features. */
export const EVENT_KEYS = [sql`id`, sql`cityHash64(toString(mapSort(numbers)), toString(mapSort(texts)))`];
