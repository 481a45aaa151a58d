import { own } from "../common/collections.js";
import { quoted } from "../common/text.js";
import { SIGNATURE_METRIC } from "../config/mlflow.js";
import type { PredictionRow } from "../store/repos/prediction-rows.js";
import { isObject } from "./event-schema.js";
import { parseTimestamp } from "./timestamp.js";

/** A named input of a model, with MLflow's name for its type. */
export interface SignatureInput {
  name: string;
  type: string;
  required: boolean;
}

/** By version. '' is for events that name none. */
export type Signatures = ReadonlyMap<string, readonly SignatureInput[]>;

const FAULTS_NAMED = 5;
const isText = (value: unknown): value is string => typeof value === "string";
const isNumber = (value: unknown): value is number => typeof value === "number";

const FITS: Record<string, (value: unknown) => boolean> = {
  double: isNumber,
  float: isNumber,
  integer: (value) => isNumber(value) && value === (value | 0),
  // One that a double cannot hold exactly travels as text.
  long: (value) => Number.isInteger(value) || (isText(value) && /^-?\d{16,19}$/.test(value)),
  boolean: (value) => typeof value === "boolean",
  string: isText,
  binary: isText,
  datetime: (value) =>
    isNumber(value) || (isText(value) && (parseTimestamp(value) !== null || /^\d{4}-\d\d-\d\d/.test(value))),
  array: Array.isArray,
  object: isObject,
  map: isObject,
};

/** Nested objects are stored under dotted names, so an input may be sent either way. */
function valueAt(source: unknown, name: string): unknown {
  if (!isObject(source)) return undefined;
  if (Object.hasOwn(source, name)) return source[name];
  const dot = name.indexOf(".");
  return dot === -1 ? undefined : valueAt(own(source, name.slice(0, dot)), name.slice(dot + 1));
}

function faultOf({ name, type, required }: SignatureInput, value: unknown): string[] {
  // JSON has no NaN, so null is a value that a float column holds.
  const isNotANumber = value === null && (type === "double" || type === "float");
  if (value === undefined || value === null)
    return required && !isNotANumber ? [`${quoted(name)} is missing`] : [];
  return own(FITS, type)?.(value) === false ? [`${quoted(name)} is not of type ${type}`] : [];
}

/** Marks a row by whether its event fits. It is stored either way, so that the detectors still see a broken feed. */
export function withSignatureCheck(
  row: PredictionRow,
  event: unknown,
  inputs: readonly SignatureInput[],
): PredictionRow {
  const [features, embeddings] = [valueAt(event, "features"), valueAt(event, "embeddings")];
  const faults = inputs.flatMap((input) =>
    faultOf(input, valueAt(embeddings, input.name) ?? valueAt(features, input.name)),
  );
  const metrics = { ...row.metrics, [SIGNATURE_METRIC]: faults.length > 0 ? 1 : 0 };
  if (faults.length === 0) return { ...row, metrics };
  const named = faults.slice(0, FAULTS_NAMED).join("; ").toWellFormed();
  return { ...row, metrics, attributes: { ...row.attributes, signature_faults: named } };
}
