import { chunks } from "../../common/collections.js";
import { formatNumber, quoted } from "../../common/text.js";
import type { Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import type { Deletions } from "../db/deletions.js";
import { join, raw, type Sql, sql } from "../db/sql.js";
import { wholeNumber } from "../sources/lists.js";
import type { Baseline } from "./baselines.js";
import { SKEW_RESULTS } from "./skew-results.js";
import { type StateRecord, saveState } from "./state.js";

// Finds some rows' values wherever they have been copied to.

/** A column's value in each of the forms in which it may be stored. */
export interface WantedValue {
  column: string;
  texts: string[];
  number: number | undefined;
}

/** Rows by their ids, or by the values that they all have. */
export interface WantedRows {
  ids: string[] | undefined;
  values: WantedValue[];
}

/** What would tell of some rows once they are gone. */
export interface Traces {
  ids: string[];
  /** Their ids, and the texts and long whole numbers that no other row has. */
  own: string[];
  /** Their times, as a baseline that is a period of production spells them. */
  times: string[];
}

/** Such as an account. A shorter number tells of nobody, and sentences are full of them. */
const LONG_NUMBER = /^[1-9]\d{5,}$/;
const NUMBER_IN_TEXT = /\b\d[\d,]*\d\b/g;

/** As sentences spell them. */
function numberForms(values: readonly string[]): string[] {
  return values
    .filter((value) => LONG_NUMBER.test(value))
    .flatMap((value) => [value, formatNumber(Number(value))]);
}

const VALUES_PER_STATEMENT = 50_000;
const PAYLOADS_PER_PAGE = 200;

export function conditionFor({ ids, values }: WantedRows): Sql {
  const each = values.map(({ column, texts, number }) => {
    const asNumber = number === undefined ? 0 : sql`ifNull(numbers[${column}] = ${number}, 0)`;
    return sql`(has(${texts}, texts[${column}]) OR has(${texts}, attributes[${column}]) OR ${asNumber})`;
  });
  return join([...(ids ? [sql`id IN (${join(ids.length > 0 ? ids : [""])})`] : []), ...each], " AND ");
}

/** An id's label may have come before its prediction, or have outlived it. */
export function labelsFor(model: string, wanted: WantedRows): Sql {
  const condition = conditionFor(wanted);
  const ids =
    wanted.values.length === 0
      ? sql`(SELECT arrayJoin(${wanted.ids ?? []}) AS id)`
      : sql`predictions FINAL WHERE model = ${model} AND ${condition}`;
  return sql`${wholeNumber(sql`id`)} IN (SELECT ${wholeNumber(sql`toString(id)`)} FROM ${ids})`;
}

export async function tracesOf(database: Database, model: string, condition: Sql): Promise<Traces> {
  const list = async (query: Sql): Promise<string[]> => (await database.tuples<[string]>(query)).flat();
  const all = sql`predictions FINAL WHERE model = ${model}`;
  const identifying = sql`arrayFilter(text -> match(text, ${LONG_NUMBER.source}),
    arrayMap(number -> ifNull(toString(number), ''), mapValues(numbers)))`;
  const value = sql`arrayJoin(arrayConcat([id, error], mapValues(texts), mapValues(attributes), ${identifying})) AS value`;
  return {
    ids: await list(sql`SELECT DISTINCT id FROM ${all} AND ${condition}`),
    times: await list(sql`SELECT DISTINCT toString(ts) FROM ${all} AND ${condition}`),
    own: await list(sql`
      SELECT value FROM (SELECT ${value}, ${condition} AS wanted FROM ${all})
      WHERE value != '' AND value IN (SELECT ${value} FROM ${all} AND ${condition})
      GROUP BY value HAVING min(wanted)`),
  };
}

/** Those of some values that a baseline's rows hold. */
export async function heldBy(database: Database, { content }: Baseline, values: string[]): Promise<string[]> {
  const held: string[][] = [];
  for (const some of chunks(values, VALUES_PER_STATEMENT)) {
    const rows = await database.tuples<[string]>(sql`
      SELECT DISTINCT arrayJoin(cells) AS cell FROM baseline_rows
      WHERE content = ${content} AND cell IN (${join(some)})`);
    held.push(rows.flat());
  }
  return held.flat();
}

const hasOneOf = (list: Sql, values: string[]): Sql =>
  sql`arrayExists(item -> item IN (${join(values)}), ${list})`;

/** A copy of an event has no id, so it is known by its time and a value. Gives how many rows are left. */
export async function removeFromPeriod(
  deletions: Deletions,
  { content }: Baseline,
  times: string[],
  values: string[],
): Promise<number> {
  const scope = sql`content = ${content}`;
  for (const some of times.length > 0 ? chunks(values, VALUES_PER_STATEMENT) : []) {
    const copies = sql`${hasOneOf(sql`cells`, times)} AND ${hasOneOf(sql`cells`, some)}`;
    const keys = await deletions.keysOf(sql`position`, sql`baseline_rows WHERE ${scope} AND ${copies}`);
    await deletions.byKeys("baseline_rows", scope, sql`position`, keys);
  }
  const [[left] = [0]] = await deletions.database.tuples<[number]>(
    sql`SELECT count() FROM baseline_rows FINAL WHERE ${scope}`,
  );
  return left;
}

/** What was kept as it was sent: a dead letter, or one half of a KServe call. */
export interface RawPayload {
  id: string;
  /** Whether it was sent as one event, and not as a platform's record of several. */
  isEvent: boolean;
  text: string;
}

const PAYLOADS = {
  dead_letters: { key: sql`id`, bytes: sql`payload`, isEvent: sql`format = 'event'` },
  kserve_halves: { key: sql`pair`, bytes: sql`body`, isEvent: sql`0` },
};

/** Removes a model's raw payloads, and those that name no model, for which `concerns` is true. Gives how many. */
export async function removePayloads(
  deletions: Deletions,
  model: string,
  concerns: (payload: RawPayload) => boolean,
): Promise<number> {
  const scope = sql`model IN (${model}, '')`;
  let removed = 0;
  for (const [table, { key, bytes, isEvent }] of Object.entries(PAYLOADS)) {
    const from = sql`${raw(table)} WHERE ${scope}`;
    const keys = await deletions.database.tuples<[string]>(
      sql`SELECT DISTINCT ${key} FROM ${from} ORDER BY 1`,
    );
    const found = new Set<string>();
    for (const page of chunks(keys.flat(), PAYLOADS_PER_PAGE)) {
      const rows = await deletions.database.tuples<[string, string, number, string]>(sql`
        SELECT toString(sipHash64(${key})), id, ${isEvent}, ${bytes} FROM ${from} AND ${key} IN (${join(page)})`);
      for (const [hash, id, single, base64] of rows)
        if (concerns({ id, isEvent: Boolean(single), text: Buffer.from(base64, "base64").toString() }))
          found.add(hash);
    }
    await deletions.byKeys(table, scope, key, [...found]);
    removed += found.size;
  }
  return removed;
}

const QUOTE = /\\*"/;

/** Whether a text holds one of some values as a JSON string, or within a sentence. */
function mentions(text: Sql, values: string[]): Sql {
  const forms = values.flatMap((value) => {
    const written = [JSON.stringify(value), quoted(value)];
    const escaped = [...written, ...written.map((each) => JSON.stringify(each))];
    return escaped.flatMap((each) => each.split(QUOTE).find(Boolean) ?? []);
  });
  const inQuotes = hasOneOf(sql`splitByRegexp(${QUOTE.source}, ${text})`, [...new Set(forms)]);
  const numbers = numberForms(values);
  if (numbers.length === 0) return inQuotes;
  return sql`(${inQuotes} OR ${hasOneOf(sql`extractAll(${text}, ${NUMBER_IN_TEXT.source})`, numbers)})`;
}

const FINDING_TEXT = sql`concat(reason, details)`;

/** What can be made again from the rows, with each table's key and its text. */
const DERIVED: Record<string, [key: Sql, text: Sql]> = {
  summaries: [sql`version, plan, seconds, start`, sql`body`],
  calibration: [sql`basis, level, period_end`, sql`body`],
  history: [sql`seconds, window_end`, sql`body`],
  findings: [sql`window_end`, FINDING_TEXT],
  profiles: [sql`key`, sql`body`],
};

/** Removes what was derived from some values. Gives the windows whose verdicts went with them. */
export async function removeMentions(deletions: Deletions, model: string, values: string[]): Promise<Span[]> {
  const windows: Span[][] = [];
  for (const some of chunks(values, VALUES_PER_STATEMENT)) {
    windows.push(
      await deletions.database.rows<Span>(sql`
        SELECT DISTINCT toInt64(window_start) * 1000 AS start, toInt64(window_end) * 1000 AS end FROM findings
        WHERE model = ${model} AND ${mentions(FINDING_TEXT, some)}`),
    );
    for (const [table, [key, text]] of Object.entries(DERIVED)) {
      const scope = table === "profiles" ? sql`1` : sql`model = ${model}`;
      const keys = await deletions.keysOf(key, sql`${raw(table)} WHERE ${scope} AND ${mentions(text, some)}`);
      await deletions.byKeys(table, scope, key, keys);
    }
  }
  return windows.flat();
}

export async function removeProfile(deletions: Deletions, key: string): Promise<void> {
  await deletions.where("profiles", sql`key = ${key}`);
}

/** An example of skew holds an offline value, which no stored row can be searched for. So the whole result goes. */
export async function removeSkewResults(
  deletions: Deletions,
  model: string,
  values: string[],
): Promise<void> {
  const scope = sql`model = ${model} AND kind = ${SKEW_RESULTS.name}`;
  const spellings = values.flatMap((value) => [value, `${value}.0`, value.replace(/\.0$/, "")]);
  for (const some of chunks([...new Set(spellings)], VALUES_PER_STATEMENT)) {
    const keys = await deletions.keysOf(sql`id`, sql`state WHERE ${scope} AND ${mentions(sql`body`, some)}`);
    await deletions.byKeys("state", scope, sql`id`, keys);
  }
}

/** Alerts and incidents are kept. The values that they quote are struck out, in every revision. */
export async function strikeFromState(deletions: Deletions, model: string, values: string[]): Promise<void> {
  const [scope, key] = [sql`model = ${model}`, sql`kind, id, revision`];
  for (const some of chunks(values, VALUES_PER_STATEMENT)) {
    const quotes = new Set([...some.map(quoted), ...numberForms(some)]);
    const struck = (found: string): string => (quotes.has(found) ? "(erased)" : found);
    const strike = (_key: string, value: unknown): unknown =>
      typeof value === "string"
        ? value.replace(/"(?:[^"\\]|\\.)*"/g, struck).replace(NUMBER_IN_TEXT, struck)
        : value;
    const rows = await deletions.database.tuples<[string, string, boolean, string, number]>(sql`
      SELECT toString(sipHash64(${key})), kind, open, body,
        (${key}) IN (SELECT ${key} FROM state FINAL WHERE ${scope})
      FROM state WHERE ${scope} AND ${mentions(sql`body`, some)}`);
    const changed = rows.flatMap(([hash, kind, open, body, isLatest]) => {
      const record: StateRecord = JSON.parse(body, strike);
      return JSON.stringify(record) === body ? [] : { hash, kind, open, record, isLatest };
    });
    await saveState(
      deletions.database,
      changed.filter(({ isLatest }) => isLatest),
    );
    await deletions.byKeys(
      "state",
      scope,
      key,
      changed.map(({ hash }) => hash),
    );
  }
}
