import { chunks } from "../../common/collections.js";
import { InputError } from "../../common/errors.js";
import { isObject } from "../event-schema.js";
import { assertRows } from "../limits.js";
import { listOf, nameOf, sizeOf } from "./values.js";

/** Seldon's own names for outputs that the model left unnamed. */
const UNNAMED = /^t:\d+$/;

function tensorRows({ shape, values }: Record<string, unknown>): unknown[] {
  const [flat, [rows = 1, ...others]] = [
    listOf(values, "data.tensor.values"),
    listOf(shape ?? [], "data.tensor.shape"),
  ];
  if (others.length === 0) return flat;
  const width = flat.length / sizeOf(rows);
  if (!Number.isInteger(width) || width === 0)
    throw new InputError("data.tensor.values does not fit data.tensor.shape");
  return chunks(flat, width);
}

/** The rows of a message in Seldon's v1 protocol, with their columns' names if it gives any. Undefined for any other. */
export function seldonFrame(message: unknown): { data: unknown[]; columns?: string[] } | undefined {
  if (!isObject(message) || !isObject(message.data)) return undefined;
  const { names, ndarray, tensor } = message.data;
  const data = Array.isArray(ndarray) ? ndarray : isObject(tensor) ? tensorRows(tensor) : undefined;
  if (!data) return undefined;
  assertRows(data.length);
  const columns = Array.isArray(names) ? names.map((name) => nameOf(name, "each of data.names")) : [];
  if (columns.every((name) => UNNAMED.test(name))) return { data };
  if (data.every(Array.isArray)) return { data, columns };
  return { data: columns.length === 1 ? data.map((value) => [value]) : [data], columns };
}
