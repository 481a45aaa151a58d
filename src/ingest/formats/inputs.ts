import { InputError } from "../../common/errors.js";
import { plural } from "../../common/text.js";
import { isObject } from "../event-schema.js";
import { assertRows, LIMITS } from "../limits.js";
import { seldonFrame } from "./seldon.js";
import { type Tensor, tensorsOf } from "./tensors.js";
import { isScalar, type Layout, listOf, nameOf, objectOf, rowsOfColumns } from "./values.js";

export function splitRows(frame: Record<string, unknown>): unknown[] {
  const rows = listOf(frame.data, "dataframe_split.data");
  assertRows(rows.length);
  if (frame.columns === undefined) return rows;
  const names = listOf(frame.columns, "dataframe_split.columns").map((name) =>
    nameOf(name, "each of dataframe_split.columns"),
  );
  return rows.map((row, index) => {
    const cells = listOf(row, `row ${index + 1}`);
    if (cells.length === names.length) return Object.fromEntries(names.map((name, at) => [name, cells[at]]));
    throw new InputError(
      `row ${index + 1} has ${plural(cells.length, "value")} for ${plural(names.length, "column")}`,
    );
  });
}

/** A flat list may be one row, or a row for each value. */
function listRows(list: unknown[], { features }: Layout, answers: number | undefined): unknown[] {
  if (list.length === 0 || !list.every(isScalar)) return list;
  const isOneRow = features.length > 0 ? features.length > 1 : answers !== list.length;
  return isOneRow ? [list] : list;
}

function tensorRows(tensors: Tensor[], layout: Layout, answers: number | undefined): unknown[] {
  const [only] = tensors;
  if (only && tensors.length === 1 && !layout.features.includes(only.name)) {
    const keepsName =
      layout.features.length === 0 && only.rows.length === answers && only.rows.every(isScalar);
    if (!keepsName) return listRows(only.rows, layout, answers);
  }
  const spread = (value: unknown): unknown => (Array.isArray(value) ? { ...value } : value);
  return rowsOfColumns(tensors.map(({ name, rows }) => [name, rows.map(spread)]));
}

/** An object of lists may be columns, or one row whose features are lists. Only a response with as many answers tells. */
function isColumnar(request: object, answers: number | undefined): request is Record<string, unknown[]> {
  const columns = Object.entries(request);
  const fits = ([name, values]: [string, unknown]): boolean =>
    name !== "features" && Array.isArray(values) && values.length === answers;
  return columns.length > 0 && columns.every(fits);
}

/** A request's rows: objects, or lists that still need names. `answers` counts the response's. */
export function inputRows(request: unknown, layout: Layout, answers: number | undefined): unknown[] {
  if (Array.isArray(request)) return listRows(request, layout, answers);
  if (!isObject(request)) return [request];
  const frame = seldonFrame(request);
  if (frame) return frame.columns ? splitRows(frame) : listRows(frame.data, layout, answers);
  const { dataframe_split, dataframe_records, instances, inputs } = request;
  if (dataframe_split !== undefined) return splitRows(objectOf(dataframe_split, "dataframe_split"));
  if (dataframe_records !== undefined) return listOf(dataframe_records, "dataframe_records");
  if (instances !== undefined) return listOf(instances, "instances");
  const tensors = tensorsOf(inputs);
  if (tensors) return tensorRows(tensors, layout, answers);
  if (Array.isArray(inputs)) return listRows(inputs, layout, answers);
  if (inputs === undefined && isColumnar(request, answers)) return rowsOfColumns(Object.entries(request));
  if (!isObject(inputs)) return [inputs ?? request];
  const columns = Object.entries(inputs);
  if (!columns.every((column): column is [string, unknown[]] => Array.isArray(column[1]))) return [inputs];
  assertRows(columns[0]?.[1].length ?? 0);
  return rowsOfColumns(columns);
}

/** A row of the wrong width is refused: names put on the wrong values would read as drift. */
export function featuresOf(row: unknown, { features, needsNames }: Layout): object {
  // SageMaker's built-in algorithms wrap each row in `{features: […]}`.
  if (isObject(row) && !Array.isArray(row.features)) return row;
  const values = [isObject(row) ? row.features : row].flat(LIMITS.nesting);
  if (features.length === 0 && needsNames)
    throw new InputError("nameless inputs need a baseline, to tell which of them are private");
  if (features.length === 0) return { ...values };
  if (values.length === features.length)
    return Object.fromEntries(features.map((name, at) => [name, values[at]]));
  throw new InputError(
    `a row has ${plural(values.length, "nameless value")}, but the baseline has ${plural(features.length, "feature")}`,
  );
}
