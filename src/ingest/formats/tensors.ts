// The Open Inference Protocol (KServe V2): named tensors whose first dimension counts rows.
import { chunks } from "../../common/collections.js";
import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { isObject } from "../event-schema.js";
import { assertRows, LIMITS } from "../limits.js";
import { listOf, nameOf, sizeOf } from "./values.js";

export interface Tensor {
  name: string;
  /** A value for each row, or a list of them where the tensor is wider. */
  rows: unknown[];
}

const isTensor = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && "datatype" in value && "shape" in value;

function tensorOf(tensor: Record<string, unknown>): Tensor {
  const name = nameOf(tensor.name ?? "", "a tensor's name");
  const data = listOf(tensor.data, `the data of tensor ${quoted(name)}`).flat(LIMITS.nesting);
  const shape = listOf(tensor.shape, `the shape of tensor ${quoted(name)}`).map(sizeOf);
  const [count = 1, ...rest] = shape;
  const width = rest.reduce((product, size) => product * size, 1);
  const fits = count === -1 ? data.length % width === 0 : count * width === data.length;
  if (!fits || !Number.isInteger(width) || width < 1) {
    throw new InputError(`tensor ${quoted(name)} has ${data.length} values, which do not fill its shape`);
  }
  assertRows(data.length / width);
  return { name, rows: width === 1 ? data : chunks(data, width) };
}

/** Undefined when the value is not a list of tensors. */
export function tensorsOf(value: unknown): Tensor[] | undefined {
  return Array.isArray(value) && value.length > 0 && value.every(isTensor) ? value.map(tensorOf) : undefined;
}
