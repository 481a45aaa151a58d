import type { Database } from "../db/database.js";
import { RowReader, RowWriter } from "../db/row-binary.js";
import type { Sql } from "../db/sql.js";

type Values<T> = Record<string, T>;

/** A row of `predictions`. What is left out takes the column's default. */
export interface PredictionRow {
  model: string;
  version: string;
  id: string;
  ts: number;
  numbers?: Values<number | null>;
  texts?: Values<string>;
  /** In place of `numbers` and `texts`: the two as RowBinary. */
  encodedFeatures?: Uint8Array;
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

export type PredictionIdentity = Pick<PredictionRow, "model" | "version" | "id" | "ts" | "import_id">;

const TIME = "DateTime64(3, 'UTC')";

/** In the order that `encodePrediction` writes them. LowCardinality is left out: it is written the same. */
const TYPES: Record<Exclude<keyof PredictionRow, "encodedFeatures">, string> = {
  import_id: "String",
  model: "String",
  version: "String",
  id: "String",
  ts: TIME,
  numbers: "Map(String, Nullable(Float64))",
  texts: "Map(String, String)",
  attributes: "Map(String, String)",
  prediction: "String",
  score: "Nullable(Float64)",
  scores: "Map(String, Float64)",
  latency_ms: "Nullable(Float64)",
  error: "String",
  metrics: "Map(String, Float64)",
  weight: "Float64",
  series: "String",
  target_time: `Nullable(${TIME})`,
  horizon: "Nullable(Float64)",
  trace_id: "String",
  shadow: "Bool",
  embeddings: "Map(String, Array(Float32))",
  attributions: "Map(String, Float64)",
};

const writer = new RowWriter();
const text = (value = ""): void => writer.string(value);
const number = (value: number): void => writer.float64(value);

function nullableNumber(value: number | null | undefined): void {
  if (writer.isPresent(value)) writer.float64(value);
}

function vector(values: number[]): void {
  writer.size(values.length);
  for (const value of values) writer.float32(value);
}

function map<T>(values: Values<T> | undefined, write: (value: T) => void): void {
  writer.size(values ? Object.keys(values).length : 0);
  for (const name in values) {
    writer.string(name);
    write(values[name] as T);
  }
}

export function encodePrediction(row: PredictionRow): Buffer {
  text(row.import_id);
  text(row.model);
  text(row.version);
  text(row.id);
  writer.int64(row.ts);
  if (row.encodedFeatures) writer.bytes(row.encodedFeatures);
  else {
    map(row.numbers, nullableNumber);
    map(row.texts, text);
  }
  map(row.attributes, text);
  text(row.prediction);
  nullableNumber(row.score);
  map(row.scores, number);
  nullableNumber(row.latency_ms);
  text(row.error);
  map(row.metrics, number);
  number(row.weight ?? 1);
  text(row.series);
  if (writer.isPresent(row.target_time)) writer.int64(row.target_time);
  nullableNumber(row.horizon);
  text(row.trace_id);
  writer.byte(row.shadow ? 1 : 0);
  map(row.embeddings, vector);
  map(row.attributions, number);
  return writer.finish();
}

export function identityOf(row: Buffer): PredictionIdentity {
  const reader = new RowReader(row);
  const [import_id, model, version, id] = [
    reader.string(),
    reader.string(),
    reader.string(),
    reader.string(),
  ];
  return { import_id, model, version, id, ts: reader.int64() };
}

export function withImportId(row: Buffer, id: string): Buffer {
  const reader = new RowReader(row);
  reader.string();
  writer.string(id);
  writer.bytes(row.subarray(reader.position));
  return writer.finish();
}

export async function insertPredictions(
  database: Database,
  rows: readonly Buffer[],
  settings?: Sql,
): Promise<void> {
  if (rows.length === 0) return;
  await database.insertBinary("predictions", { types: TYPES, bytes: Buffer.concat(rows) }, settings);
}
