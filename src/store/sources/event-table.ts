import type { Span } from "../../common/time.js";
import type { ColumnRoles } from "../../config/model.js";
import { ATTRIBUTION_PREFIX, embeddingKey } from "../../summary/roles.js";
import type { Database } from "../db/database.js";
import { during, join, type Sql, sql } from "../db/sql.js";
import { JOINED_LABEL, withStoredLabels } from "../repos/label-join.js";
import { eventSource } from "./event-source.js";

/** Stored events laid flat, with their labels, as a training file would hold them. */
export interface FlatEvents {
  from: Sql;
  rows: number;
  /** A String for each column, by name. */
  columns: Map<string, Sql>;
  roles: Partial<ColumnRoles>;
}

const MAX_FEATURES = 2_000;

/** The events whose answer somebody was given. */
export const SERVED = sql`error = '' AND NOT shadow`;
export const FEATURE_NAMES = sql`arrayConcat(mapKeys(numbers), mapKeys(texts), mapKeys(attributes))`;

type Role =
  | "timestamp"
  | "prediction"
  | "score"
  | "latency"
  | "label"
  | "weight"
  | "series"
  | "target_time"
  | "horizon";

const ROLE_COLUMNS: Record<Role, [usualName: string, text: Sql]> = {
  timestamp: ["timestamp", sql`toString(ts)`],
  prediction: ["prediction", sql`prediction`],
  score: ["score", sql`ifNull(toString(score), '')`],
  latency: ["latency_ms", sql`ifNull(toString(latency_ms), '')`],
  label: ["label", sql`label`],
  weight: ["weight", sql`if(weight = 1, '', toString(weight))`],
  series: ["series", sql`series`],
  target_time: ["target_time", sql`ifNull(toString(target_time), '')`],
  horizon: ["horizon", sql`ifNull(toString(horizon), '')`],
};

/** Adds a column for each class's probability, each embedding and each attribution, named as in a file of events. */
async function addModelInternals(
  database: Database,
  { from, columns, roles }: FlatEvents,
  configured: ColumnRoles,
): Promise<void> {
  const namesIn = (map: Sql): Sql => sql`arraySort(groupUniqArrayArray(${MAX_FEATURES})(mapKeys(${map})))`;
  const [[embeddings = [], attributions = [], classes = []] = []] = await database.tuples<string[][]>(
    sql`SELECT ${join([sql`embeddings`, sql`attributions`, sql`scores`].map(namesIn))} FROM ${from}`,
  );
  if (classes.length > 0) roles.score ??= nameOfRole(configured.score, "score", columns);
  for (const key of classes) {
    const prefix = roles.score?.endsWith("*") ? roles.score.slice(0, -1) : `${roles.score}.`;
    const name = roles.score?.endsWith("#") ? key : prefix + key;
    columns.set(name, sql`if(mapContains(scores, ${key}), toString(scores[${key}]), '')`);
  }
  for (const key of embeddings) {
    const name = columns.has(key) || embeddingKey(key) !== key ? `embeddings.${key}` : key;
    columns.set(name, sql`toString(embeddings[${key}])`);
    roles.embeddings = [...(roles.embeddings ?? []), name];
  }
  for (const key of attributions) {
    const text = sql`if(mapContains(attributions, ${key}), toString(attributions[${key}]), '')`;
    columns.set((configured.attributions ?? ATTRIBUTION_PREFIX) + key, text);
  }
}

/** A feature may have the usual name; one with the configured name is the same column, logged twice. */
export function nameOfRole(
  configured: string | undefined,
  usual: string,
  taken: ReadonlyMap<string, unknown>,
): string {
  return configured ?? (taken.has(usual) ? nameOfRole(undefined, `_${usual}`, taken) : usual);
}

/** The rows that were served, without error, in a span. `version` is undefined for all of them. */
export async function flattenEvents(
  database: Database,
  { model, version, span }: { model: string; version: string | undefined; span: Span },
  configured: ColumnRoles,
): Promise<FlatEvents> {
  const chosen = sql`${during(span)} AND ${SERVED} AND ${version === undefined ? 1 : sql`version = ${version}`}`;
  const from = sql`(SELECT *, ${JOINED_LABEL} AS label FROM ${withStoredLabels(model, chosen)})`;
  const roleColumns = Object.entries(ROLE_COLUMNS);
  const [[rows, features, present] = [0, [], []]] = await database.tuples<[number, string[], number[]]>(sql`
    SELECT count(),
      arraySort(groupUniqArrayArray(${MAX_FEATURES})(${FEATURE_NAMES})),
      ${roleColumns.map(([, [, text]]) => sql`max(${text} != '')`)}
    FROM ${from}`);

  const { field } = eventSource(model);
  const columns = new Map(features.map((name) => [name, field({ name, role: "feature" }).text]));
  const roles: Partial<ColumnRoles> = {};
  for (const [role, [usualName, text]] of roleColumns.filter((_, index) => present[index])) {
    const name = nameOfRole(configured[role as Role], usualName, columns);
    columns.set(name, text);
    roles[role as Role] = name;
  }
  await addModelInternals(database, { from, rows, columns, roles }, configured);
  return { from, rows, columns, roles };
}

/** Stores up to `limit` of the rows, chosen evenly, as a baseline's. Gives how many, and their SHA-256. */
export async function copyEvents(
  database: Database,
  { from, columns }: FlatEvents,
  content: string,
  limit: number,
): Promise<{ rows: number; sha256: string }> {
  await database.run(sql`
    INSERT INTO baseline_rows (content, position, cells)
    SELECT ${content}, row_number() OVER (ORDER BY ts, id) - 1, cells
    FROM (SELECT ts, id, ${[...columns.values()]} AS cells FROM ${from} ORDER BY cityHash64(id, ts) LIMIT ${limit})`);
  const [[rows, sha256] = [0, ""]] = await database.tuples<[number, string]>(sql`
    SELECT count(), lower(hex(SHA256(arrayStringConcat(arraySort(groupArray(toString(SHA256(toString(cells)))))))))
    FROM baseline_rows FINAL WHERE content = ${content}`);
  return { rows, sha256 };
}
