import { InputError } from "../../common/errors.js";
import { parseBytes } from "../json.js";
import type { Exchange } from "./values.js";

export const MLFLOW_INPUTS = ["dataframe_split", "dataframe_records", "instances", "inputs"];

/** An `/invocations` request with the answer's `predictions`, and any fields of an event, beside it. */
export function mlflowExchange(record: Record<string, unknown>): Exchange {
  if (!MLFLOW_INPUTS.some((key) => key in record)) {
    // An inference table's request stays text if it could not be read.
    if (typeof record.request === "string") parseBytes(Buffer.from(record.request));
    throw new InputError(`an MLflow record needs one of ${MLFLOW_INPUTS.join(", ")}`);
  }
  const { model, version, id, timestamp, latency_ms, error, shadow, predictions } = record;
  return {
    request: record,
    response: predictions === undefined || predictions === null ? undefined : { predictions },
    shared: { model, version, id, timestamp, latency_ms, error, shadow },
  };
}
