import { entry } from "../../common/collections.js";
import { floorTo, SECOND, type Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { faultOf, insertAccepted } from "../db/refused-rows.js";
import { sql, withinSeconds } from "../db/sql.js";
import { withEarlierOwners } from "./import-owners.js";

type Values<T> = Record<string, T>;

/** A row of `predictions`. What is left out takes the column's default. */
export interface PredictionRow {
  model: string;
  version: string;
  id: string;
  ts: number;
  numbers?: Values<number | null>;
  texts?: Values<string>;
  attributes?: Values<string>;
  prediction?: string;
  score?: number;
  scores?: Values<number>;
  latency_ms?: number;
  error?: string;
  metrics?: Values<number>;
  weight?: number;
  series?: string;
  target_time?: number;
  horizon?: number;
  trace_id?: string;
  shadow?: boolean;
  embeddings?: Values<number[]>;
  attributions?: Values<number>;
  import_id?: string;
}

export interface LabelRow {
  model: string;
  id: string;
  item?: string;
  label: string;
  metrics?: Values<number>;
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

type EventTable = "predictions" | "labels" | "dead_letters" | "kserve_halves";

/** Rows waiting to be written, already serialised so that their size is known. */
export class EventBatch {
  readonly lines: Record<EventTable, string[]> = {
    predictions: [],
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
    this.#add("predictions", row);
    this.imported = row.import_id !== undefined;
    this.countArrival(row, 1);
  }

  countArrival(row: PredictionRow, change: 1 | -1): void {
    const versions = entry(this.arrivals, row.model, () => new Map<string, Map<number, number>>());
    const writes = entry(versions, row.version, () => new Map<number, number>());
    const second = floorTo(row.ts, SECOND) / SECOND;
    const count = (writes.get(second) ?? 0) + change;
    if (count > 0) writes.set(second, count);
    else writes.delete(second);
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

  #add(table: EventTable, row: object): void {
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
async function writeRows(
  table: "predictions" | "labels",
  insert: (lines: readonly string[]) => Promise<void>,
  batches: readonly EventBatch[],
): Promise<void> {
  const all = batches.flatMap(({ lines }) => lines[table]);
  if (batches.some(({ lines, onRefused }) => lines[table].length > 0 && !onRefused)) return insert(all);
  if ((await faultOf(insert(all))) === undefined) return;
  for (const batch of batches) {
    const refused = await insertAccepted(insert, batch.lines[table]);
    if (table === "predictions")
      for (const at of refused.keys()) batch.countArrival(JSON.parse(batch.lines[table][at] as string), -1);
    if (refused.size > 0) batch.onRefused?.(refused);
  }
}

/** Resolves once every row is on disk. Safe to repeat. It fails while the disk has less than `minFreeBytes`. */
export async function writeEvents(
  database: Database,
  batches: readonly EventBatch[],
  minFreeBytes = 0,
): Promise<void> {
  for (const { lines } of batches.filter(({ imported }) => imported))
    for (const table of ["predictions", "labels"] as const)
      lines[table] = await withEarlierOwners(database, table, lines[table]);
  const reserve = sql`min_free_disk_bytes_to_perform_insert = ${minFreeBytes}`;
  // Readers drop repeats anyway. Doing so on the way in as well takes a third of the insert.
  const unmerged = sql`optimize_on_insert = 0, ${reserve}`;
  await writeRows("predictions", (lines) => database.insert("predictions", lines, unmerged), batches);
  // Second, so that whoever sees a count move also sees the rows that moved it.
  await database.insert("arrivals", batches.flatMap(arrivalLines));
  await writeRows("labels", (lines) => database.insert("labels", lines, reserve), batches);
  // After the events, so that a letter is marked as replayed only once its event is stored.
  for (const table of ["dead_letters", "kserve_halves"] as const)
    await database.insert(
      table,
      batches.flatMap(({ lines }) => lines[table]),
      reserve,
    );
}

/** Each model that has sent a prediction, with the time of its latest. */
export async function lastSeenByModel(database: Database): Promise<Map<string, number>> {
  return new Map(
    await database.tuples<[string, number]>(
      sql`SELECT model, toUnixTimestamp(max(second)) * 1000 FROM arrivals GROUP BY model`,
    ),
  );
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
  const rows = await database.tuples<[string]>(sql`
    SELECT version FROM arrivals
    WHERE model = ${model} AND ${withinSeconds(sql`second`, span)}
    GROUP BY version ORDER BY sum(writes) DESC, version`);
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
    await database.tuples<[number, number]>(sql`
      SELECT toUnixTimestamp(toStartOfHour(second)) * 1000 AS hour, sum(writes) FROM arrivals
      WHERE model = ${model} AND version = ${version} AND ${withinSeconds(sql`second`, span)} GROUP BY hour`),
  );
}
