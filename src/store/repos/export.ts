import type { Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { during, join, moment, type Sql, sql } from "../db/sql.js";
import { FEATURE_NAMES, SERVED } from "../sources/event-table.js";
import { wholeNumber } from "../sources/lists.js";
import { labelledEvents } from "./labels.js";

/** A model's served rows in a span, less those in `exclude`. */
export interface Selection {
  model: string;
  span: Span;
  exclude: readonly Span[];
  /** Only the rows with these ids. `17` stands for `17.0` too. */
  ids?: readonly string[];
}

/** Text is '' where the event has none. */
export interface ExportedEvent {
  id: string;
  time: number;
  version: string;
  numbers: Record<string, number | null>;
  texts: Record<string, string>;
  attributes: Record<string, string>;
  prediction: string;
  score: number | null;
  scores: Record<string, number>;
  label: string;
  weight: number;
  series: string;
  target: number | null;
  horizon: number | null;
}

/** Selects an `ExportedEvent`, but for its label. */
export const EXPORTED = sql`id, toUnixTimestamp64Milli(ts) AS time, version, numbers, texts, attributes, prediction, score,
  scores, weight, series, toUnixTimestamp64Milli(target_time) AS target, horizon`;

const PAGE_ROWS = 10_000;
const PAGE_BYTES = 2 * 2 ** 20;

/** The table's own order. Time alone would not do: a whole batch can share one millisecond. */
type Key = [time: number, version: string, id: string];

// Each names the time by itself as well, which is what the index can use.
const after = ([time, version, id]: Key): Sql =>
  sql`ts >= ${moment(time)} AND (ts, version, id) > (${moment(time)}, ${version}, ${id})`;
const upTo = ([time, version, id]: Key): Sql =>
  sql`ts <= ${moment(time)} AND (ts, version, id) <= (${moment(time)}, ${version}, ${id})`;

/** Conditions that divide the selection into pages, each small enough to hold and quick to read. */
async function* pages(database: Database, { model, span, exclude, ids }: Selection): AsyncGenerator<Sql> {
  const named = ids ? [sql`${wholeNumber(sql`id`)} IN (${join(ids)})`] : [];
  const chosen = join(
    [during(span), SERVED, ...named, ...exclude.map((each) => sql`NOT ${during(each)}`)],
    " AND ",
  );
  for (let rest = chosen; ; ) {
    const [last] = await database.tuples<Key>(sql`
      SELECT toUnixTimestamp64Milli(ts), version, id FROM (
        SELECT ts, version, id, sum(size) OVER (ORDER BY ts, version, id ROWS UNBOUNDED PRECEDING) - size AS before
        FROM (
          SELECT ts, version, id, byteSize(id, numbers, texts, attributes, prediction, scores) AS size
          FROM predictions WHERE model = ${model} AND ${rest} ORDER BY model, ts, version, id LIMIT ${PAGE_ROWS}))
      WHERE before < ${PAGE_BYTES} ORDER BY ts DESC, version DESC, id DESC LIMIT 1`);
    if (!last) return;
    yield sql`${rest} AND ${upTo(last)}`;
    rest = sql`${chosen} AND ${after(last)}`;
  }
}

/** Oldest first, each event once and with its latest label. A page is read only when it is asked for. */
export async function* exportEvents(
  database: Database,
  selection: Selection,
): AsyncGenerator<ExportedEvent[]> {
  for await (const page of pages(database, selection)) {
    const { from, answers } = labelledEvents(selection.model, page);
    yield await database.rows<ExportedEvent>(sql`
      SELECT ${EXPORTED}, ${answers.label.text} AS label
      FROM ${from} ORDER BY ts, version, id`);
  }
}

/** The names of the selection's features and attributes, or undefined if there are more than `limit`. */
export async function exportedNames(
  database: Database,
  selection: Selection,
  limit: number,
): Promise<string[] | undefined> {
  const names = new Set<string>();
  for await (const page of pages(database, selection)) {
    const [[found] = [[]]] = await database.tuples<[string[]]>(sql`
      SELECT groupUniqArrayArray(${limit + 1})(${FEATURE_NAMES})
      FROM predictions WHERE model = ${selection.model} AND ${page}`);
    for (const name of found) names.add(name);
    if (names.size > limit) return undefined;
  }
  return [...names].sort();
}
