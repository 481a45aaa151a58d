import type { Database } from "../../store/db/database.js";
import type { Table } from "../../store/sources/table.js";
import { rowPages } from "../../store/sources/table-rows.js";
import { spellsMissing } from "../../store/sources/values.js";
import { isObject } from "../event-schema.js";
import { MLFLOW_INPUTS } from "../formats/mlflow.js";
import { jsonOrUndefined } from "../json.js";
import { contentIds, type Entry, timestampOf } from "./entry.js";

// A Databricks inference table has a row for each call. Its two generations name some columns differently.

const NEEDED = ["databricks_request_id", "request", "response"];
const TIMES = ["timestamp_ms", "request_time"];
const COLUMNS = [...NEEDED, "client_request_id", "status_code", "execution_time_ms", "execution_duration_ms"];

/** Undefined for a table of any other kind. */
export function asInferenceTable(table: Table): Table | undefined {
  // An export may spell the names as words.
  const fields = [...table.fields].map(
    ([name, field]) =>
      [
        name
          .trim()
          .toLowerCase()
          .replace(/[\s-]+/g, "_"),
        field,
      ] as const,
  );
  const aligned = { ...table, fields: new Map(fields) };
  return NEEDED.every((name) => aligned.fields.has(name)) ? aligned : undefined;
}

const parsed = (text: string | undefined): unknown => jsonOrUndefined(Buffer.from(text ?? ""));

function recordOf(cell: (name: string) => string | undefined, timestamp: string | undefined): object {
  const [request, response, status] = [
    parsed(cell("request")),
    parsed(cell("response")),
    Number(cell("status_code")),
  ];
  const failed = status >= 400;
  const latency = cell("execution_time_ms") ?? cell("execution_duration_ms") ?? "";
  return {
    // One that cannot be read goes as it is, to become a dead letter.
    ...(isObject(request) && MLFLOW_INPUTS.some((key) => key in request)
      ? Object.fromEntries(MLFLOW_INPUTS.map((key) => [key, request[key]]))
      : { request: cell("request") }),
    // The caller's own id is the one that its labels will carry.
    id: cell("client_request_id") ?? cell("databricks_request_id"),
    timestamp,
    latency_ms: spellsMissing(latency) ? undefined : latency,
    error: failed ? `HTTP ${status}` : undefined,
    predictions: failed ? undefined : isObject(response) ? (response.predictions ?? response) : response,
  };
}

/** Each call as an MLflow record. */
export async function* inferenceRecords(
  database: Database,
  table: Table,
  seed: string,
): AsyncGenerator<Entry> {
  const columns = [...table.fields].filter(([name]) => [...COLUMNS, ...TIMES].includes(name));
  const [timeName = "", time] = columns.find(([name]) => TIMES.includes(name)) ?? [];
  const nextId = contentIds(seed);
  let row = 0;
  for await (const page of rowPages(
    database,
    table,
    columns.map(([, field]) => field),
    time,
  )) {
    for (const [at, cells] of page) {
      const cell = (wanted: string): string | undefined =>
        cells[columns.findIndex(([name]) => name === wanted)] || undefined;
      const timestamp = time && timestampOf(at, cell(timeName));
      const text = JSON.stringify(recordOf(cell, timestamp));
      yield {
        kind: "prediction",
        id: nextId(text),
        place: `row ${++row}`,
        fraction: row / table.rows,
        bytes: Buffer.from(text),
      };
    }
  }
}
