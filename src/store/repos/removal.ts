import { DAY, floorTo, HOUR, SECOND, type Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import type { Deletions } from "../db/deletions.js";
import { during, join, type Sql, seconds, sql } from "../db/sql.js";
import type { Baseline } from "./baselines.js";
import { isLabelledIn } from "./label-join.js";

/** What a removal took from one model. */
export interface Removed {
  predictions: number;
  labels: number;
  /** The starts of the hours whose predictions, or their labels, have changed. */
  hours: number[];
}

const IDENTITY = sql`ts, version, id`;

const ofModel = (model: string): Sql => sql`model = ${model}`;

export async function hoursOf(database: Database, model: string, condition: Sql): Promise<number[]> {
  const rows = await database.tuples<[number]>(sql`
    SELECT DISTINCT toInt64(toUnixTimestamp(toStartOfHour(ts))) * 1000 AS hour FROM predictions
    WHERE ${ofModel(model)} AND (${condition}) ORDER BY hour`);
  return rows.flat();
}

export function hoursWithRows(database: Database, model: string, spans: readonly Span[]): Promise<number[]> {
  return hoursOf(database, model, join(spans.map(during), " OR "));
}

/** A summary covers up to a day, so it is whole days that change. */
function onDays(model: string, hours: readonly number[], time: Sql): Sql {
  const days = [...new Set(hours.map((hour) => floorTo(hour, DAY) / DAY))];
  return sql`${ofModel(model)} AND has(${days}, intDiv(toUnixTimestamp(${time}), ${DAY / SECOND}))`;
}

/** Counts the writes again from the rows that are left. */
async function recount(deletions: Deletions, model: string, hours: readonly number[]): Promise<void> {
  for (const table of ["arrivals", "label_arrivals"])
    await deletions.where(table, onDays(model, hours, sql`second`));
  await deletions.database.run(sql`
    INSERT INTO arrivals (model, version, second, writes, imported, received_at)
    SELECT model, version, toDateTime(ts, 'UTC') AS at, count(), countIf(import_id != ''), max(received_at)
    FROM predictions FINAL WHERE ${onDays(model, hours, sql`toDateTime(ts, 'UTC')`)} GROUP BY model, version, at`);
}

/** Removes the predictions and the labels that now meet two conditions, with every earlier copy of them. */
export async function removeEvents(
  deletions: Deletions,
  model: string,
  conditions: { predictions: Sql; labels: Sql },
): Promise<Removed> {
  const scope = ofModel(model);
  const labelled = sql`labels FINAL WHERE ${scope} AND (${conditions.labels})`;
  const hours = await hoursOf(
    deletions.database,
    model,
    sql`(${conditions.predictions}) OR ${isLabelledIn(labelled)}`,
  );
  const labels = await deletions.keysOf(sql`id`, labelled);
  const predictions = await deletions.keysOf(
    IDENTITY,
    sql`predictions FINAL WHERE ${scope} AND (${conditions.predictions})`,
  );
  // The predictions go last, so that a removal which was cut short still finds what is left.
  await deletions.byKeys("labels", scope, sql`id`, labels);
  await deletions.where("summaries", onDays(model, hours, sql`start`));
  await deletions.byKeys("predictions", scope, IDENTITY, predictions);
  if (hours.length > 0) await recount(deletions, model, hours);
  return { predictions: predictions.length, labels: labels.length, hours };
}

/** Removes the predictions of some spans. Their labels stay, for the rows that replace them. */
export function removeDuring(deletions: Deletions, model: string, spans: readonly Span[]): Promise<Removed> {
  return removeEvents(deletions, model, { predictions: join(spans.map(during), " OR "), labels: sql`0` });
}

export function removeImported(deletions: Deletions, model: string, id: string): Promise<Removed> {
  const condition = sql`import_id = ${id}`;
  return removeEvents(deletions, model, { predictions: condition, labels: condition });
}

/** Removes the verdicts on every window that touches a span, and what was learned from those. */
export async function removeVerdicts(
  deletions: Deletions,
  model: string,
  { start, end }: Span,
  window: number,
): Promise<void> {
  const touching = sql`window_end > ${seconds(start)} AND window_start < ${seconds(end)}`;
  await deletions.where("findings", sql`${ofModel(model)} AND ${touching}`);
  const learned = sql`period_end > ${seconds(start)} AND period_end <= ${seconds(end + Math.max(window, HOUR))}`;
  await deletions.where("calibration", sql`${ofModel(model)} AND ${learned}`);
}

/** A run's verdict is stored as of when it was given, so a new one would not replace it. */
export function removeRunVerdicts(deletions: Deletions, model: string, { start }: Span): Promise<void> {
  return deletions.where("findings", sql`${ofModel(model)} AND window_start = ${seconds(start)}`);
}

/** Every table that has a `model` column, but `state` and `baselines`. */
const MODEL_TABLES = [
  "predictions",
  "labels",
  "dead_letters",
  "kserve_halves",
  "posted_metrics",
  "pulled_files",
  "summaries",
  "findings",
  "history",
  "calibration",
  "label_sweeps",
  "label_arrivals",
  "arrivals",
];

export const DATA_TABLES = [...MODEL_TABLES, "baselines", "baseline_rows", "profiles", "state"];

/** Removes all that is stored of a model, but its audit entries and the notifications that are on their way. */
export async function removeModel(
  deletions: Deletions,
  model: string,
  keep: { baselines: readonly Baseline[]; profiles: readonly string[] },
): Promise<void> {
  const times = keep.baselines.map(({ registered_at }) => registered_at);
  const going = sql`${ofModel(model)} AND NOT has(${times}, toUnixTimestamp64Milli(registered_at))`;
  const own = await deletions.keysOf(
    sql`content`,
    sql`baselines WHERE ${going} AND content NOT IN (SELECT content FROM baselines WHERE NOT (${going}))`,
  );
  await deletions.byKeys("baseline_rows", sql`1`, sql`content`, own);
  // A profile does not say whose it is, and can be made again.
  await deletions.where("profiles", sql`NOT has(${keep.profiles}, key)`);
  await deletions.where("baselines", going);
  const pending = await deletions.database.tuples<[string]>(
    sql`SELECT id FROM state FINAL WHERE kind = 'delivery' AND ${ofModel(model)} AND open`,
  );
  const kept = sql`kind = 'audit' OR (kind = 'delivery' AND has(${pending.flat()}, id))`;
  await deletions.where("state", sql`${ofModel(model)} AND NOT (${kept})`);
  for (const table of MODEL_TABLES) await deletions.where(table, ofModel(model));
}
