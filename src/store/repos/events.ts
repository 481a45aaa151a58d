import { entry, joined } from "../../common/collections.js";
import { DAY, floorTo, HOUR, SECOND, type Span, WEEK } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { faultOf, insertAccepted } from "../db/refused-rows.js";
import { join, seconds, sql, withinSeconds } from "../db/sql.js";
import { earlierOwners } from "./import-owners.js";
import {
  encodePrediction,
  identityOf,
  insertPredictions,
  type PredictionIdentity,
  type PredictionRow,
  withImportId,
} from "./prediction-rows.js";

export interface LabelRow {
  model: string;
  id: string;
  item?: string;
  label: string;
  metrics?: Record<string, number>;
  labelled_at: number;
  import_id?: string;
}

export interface DeadLetterRow {
  id: string;
  kind: "prediction" | "label";
  format: "event" | "kserve" | "sagemaker" | "mlflow";
  model: string;
  version: string;
  reason: string;
  origin: string;
  payload: string;
  produced_at: number;
  replayed: 0 | 1;
}

/** A row of `kserve_halves`. */
export interface KserveEventRow {
  pair: string;
  part: "request" | "response" | "paired" | "abandoned";
  id: string;
  model: string;
  version: string;
  origin: string;
  body: string;
  sent_at: number;
  stored_at: number;
}

type JsonTable = "labels" | "dead_letters" | "kserve_halves";

/** Rows waiting to be written, already serialised so that their size is known. */
export class EventBatch {
  readonly predictions: Buffer[] = [];
  readonly lines: Record<JsonTable, string[]> = {
    labels: [],
    dead_letters: [],
    kserve_halves: [],
  };
  /** Writes by model, version and second. */
  readonly arrivals = new Map<string, Map<string, Map<number, number>>>();
  /** Whether its rows came by an import. A batch holds one request's, so all did or none. */
  imported = false;
  size = 0;
  newLetters = 0;
  /** Hears why the store refused some predictions or labels, by position, in time to add their dead letters. */
  onRefused: ((reasons: ReadonlyMap<number, string>) => void) | undefined;

  addPrediction(row: PredictionRow): void {
    const bytes = encodePrediction(row);
    this.predictions.push(bytes);
    this.size += bytes.length;
    this.imported = row.import_id !== undefined;
    this.#countArrival(row, 1);
  }

  #countArrival(row: PredictionIdentity, change: 1 | -1): void {
    const versions = entry(this.arrivals, row.model, () => new Map<string, Map<number, number>>());
    const writes = entry(versions, row.version, () => new Map<number, number>());
    const second = floorTo(row.ts, SECOND) / SECOND;
    const count = (writes.get(second) ?? 0) + change;
    if (count > 0) writes.set(second, count);
    else writes.delete(second);
  }

  /** Takes back the rows that the store refused. A batch has predictions or labels, never both. */
  refuse(reasons: ReadonlyMap<number, string>): void {
    for (const [at, row] of this.predictions.entries())
      if (reasons.has(at)) this.#countArrival(identityOf(row), -1);
    this.onRefused?.(reasons);
  }

  addLabel(row: LabelRow): void {
    this.#add("labels", row);
    this.imported = row.import_id !== undefined;
  }

  addDeadLetter(row: DeadLetterRow): void {
    this.#add("dead_letters", row);
    if (!row.replayed) this.newLetters++;
  }

  addHalf(row: KserveEventRow): void {
    this.#add("kserve_halves", row);
  }

  #add(table: JsonTable, row: object): void {
    const line = JSON.stringify(row);
    this.lines[table].push(line);
    this.size += line.length;
  }
}

function arrivalLines({ arrivals, imported }: EventBatch): string[] {
  return [...arrivals].flatMap(([model, versions]) =>
    [...versions].flatMap(([version, counts]) =>
      [...counts].map(([second, writes]) =>
        JSON.stringify({ model, version, second, writes, imported: imported ? writes : 0 }),
      ),
    ),
  );
}

/** A batch that the store refuses must hold up neither the others, nor its own good rows. */
async function writeRows<Row>(
  batches: readonly EventBatch[],
  rowsOf: (batch: EventBatch) => Row[],
  insert: (rows: readonly Row[]) => Promise<void>,
): Promise<void> {
  const filled = batches.filter((batch) => rowsOf(batch).length > 0);
  const all = joined(filled.map(rowsOf));
  if (filled.some(({ onRefused }) => !onRefused)) return insert(all);
  if (filled.length > 1 && (await faultOf(insert(all))) === undefined) return;
  for (const batch of filled) {
    const refused = await insertAccepted(insert, rowsOf(batch));
    if (refused.size > 0) batch.refuse(refused);
  }
}

/** An imported row that is stored already keeps the way it came. Undoing the import then leaves it. */
async function keepOwners(database: Database, { predictions, lines }: EventBatch): Promise<void> {
  for (const [at, owner] of await earlierOwners(database, "predictions", predictions.map(identityOf)))
    predictions[at] = withImportId(predictions[at] as Buffer, owner);
  const labels = lines.labels.map((line): LabelRow => JSON.parse(line));
  for (const [at, import_id] of await earlierOwners(database, "labels", labels))
    lines.labels[at] = JSON.stringify({ ...labels[at], import_id });
}

/** Resolves once every row is on disk. Safe to repeat. It fails while the disk has less than `minFreeBytes`. */
export async function writeEvents(
  database: Database,
  batches: readonly EventBatch[],
  minFreeBytes = 0,
): Promise<void> {
  for (const batch of batches) if (batch.imported) await keepOwners(database, batch);
  const reserve = sql`min_free_disk_bytes_to_perform_insert = ${minFreeBytes}`;
  // Readers drop repeats anyway. Doing so on the way in as well takes a third of the insert.
  const unmerged = sql`optimize_on_insert = 0, ${reserve}`;
  await writeRows(
    batches,
    ({ predictions }) => predictions,
    (rows) => insertPredictions(database, rows, unmerged),
  );
  // Second, so that whoever sees a count move also sees the rows that moved it.
  await database.insert("arrivals", batches.flatMap(arrivalLines));
  await writeRows(
    batches,
    ({ lines }) => lines.labels,
    (rows) => database.insert("labels", rows, reserve),
  );
  // After the events, so that a letter is marked as replayed only once its event is stored.
  for (const table of ["dead_letters", "kserve_halves"] as const)
    await database.insert(
      table,
      batches.flatMap(({ lines }) => lines[table]),
      reserve,
    );
}

/** Each model that has sent a prediction, with the time of its latest. Only quiet models' past is read. */
export async function lastSeenByModel(database: Database, only?: string): Promise<Map<string, number>> {
  const seen = new Map<string, number>();
  for (const since of [floorTo(Date.now(), HOUR) - HOUR, floorTo(Date.now(), DAY) - WEEK, 0]) {
    const found = await database.tuples<[string, number]>(sql`
      SELECT model, toUnixTimestamp(max(second)) * 1000 FROM arrivals
      WHERE second >= ${seconds(since)} AND ${only === undefined ? 1 : sql`model = ${only}`}
        AND ${seen.size === 0 ? 1 : sql`model NOT IN (${join([...seen.keys()])})`}
      GROUP BY model`);
    for (const [model, time] of found) seen.set(model, time);
    if (only !== undefined && seen.size > 0) break;
  }
  return seen;
}

/** Distinct stored predictions, by model. */
export async function countPredictions(database: Database, models: string[]): Promise<Map<string, number>> {
  return new Map(
    await database.tuples<[string, number]>(
      sql`SELECT model, count() FROM predictions FINAL WHERE model IN ${models} GROUP BY model`,
    ),
  );
}

/** The versions that served in a span, busiest first. */
export async function versionsIn(database: Database, model: string, span: Span): Promise<string[]> {
  const rows = await database.sharedTuples<[string]>(
    [model],
    (models) => sql`
    SELECT model, version FROM arrivals WHERE model IN ${models} AND ${withinSeconds(sql`second`, span)}
    GROUP BY model, version ORDER BY sum(writes) DESC, version`,
  );
  return rows.flat();
}

/** A version's writes, resends included, in each clock hour of a span that has any. */
export async function writesByHour(
  database: Database,
  model: string,
  version: string,
  span: Span,
): Promise<Map<number, number>> {
  return new Map(
    await database.sharedTuples<[number, number]>(
      [model, version],
      (keys) => sql`
      SELECT model, version, toUnixTimestamp(toStartOfHour(second)) * 1000 AS hour, sum(writes) FROM arrivals
      WHERE (model, version) IN ${keys} AND ${withinSeconds(sql`second`, span)} GROUP BY model, version, hour`,
    ),
  );
}
