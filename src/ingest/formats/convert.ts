import { InputError } from "../../common/errors.js";
import type { DeadLetterRow } from "../../store/repos/events.js";
import { toText } from "../event-values.js";
import { assertRows, assertSize } from "../limits.js";
import { featuresOf, inputRows } from "./inputs.js";
import { kserveExchange } from "./kserve.js";
import { mlflowExchange } from "./mlflow.js";
import { answerOf, matched, outputRows } from "./outputs.js";
import { sagemakerExchange } from "./sagemaker.js";
import { type Exchange, type Layout, objectOf } from "./values.js";

export type Format = DeadLetterRow["format"];
export type LayoutOf = (model: string, version: string) => Layout;

/** What a record takes when it does not say for itself. */
interface Target {
  id?: string | undefined;
  model?: string | undefined;
  version?: string | undefined;
}

const EXCHANGES: Record<Exclude<Format, "event">, (record: Record<string, unknown>) => Exchange> = {
  kserve: kserveExchange,
  sagemaker: sagemakerExchange,
  mlflow: mlflowExchange,
};

function rowsOf({ request, response }: Exchange, layout: Layout): object[] {
  const outputs = response === undefined ? undefined : outputRows(response);
  const inputs = request === undefined ? undefined : inputRows(request, layout, outputs?.length);
  const rows = inputs ?? outputs ?? [];
  if (rows.length === 0) throw new InputError("the record has no rows");
  assertRows(rows.length);
  const answers = outputs && matched(outputs, rows.length);
  return rows.map((row, index) => ({
    features: inputs && featuresOf(row, layout),
    ...(answers && answerOf(answers[index], layout)),
  }));
}

/** JSON would write an infinite input as null, which is a missing one. */
const keepInfinity = (_key: string, value: unknown): unknown =>
  typeof value === "number" && !Number.isFinite(value) ? String(value) : value;

/** A record's events, as JSON. Of several rows, each has the record's id with `-0`, `-1`, … after it. */
export function convert(
  format: Exclude<Format, "event">,
  record: unknown,
  target: Target,
  layoutOf: LayoutOf,
): Buffer[] {
  const exchange = EXCHANGES[format](objectOf(record, "a record"));
  const { shared } = exchange;
  const model = toText(shared.model ?? target.model, "model");
  if (model === "") throw new InputError("model is required, and the record names none");
  const version = toText(shared.version ?? target.version, "version");
  const id = toText(shared.id, "id") || target.id;
  const rows = rowsOf(exchange, layoutOf(model, version));
  let size = 0;
  return rows.map((row, index) => {
    const event = { ...shared, model, version, id: id && rows.length > 1 ? `${id}-${index}` : id, ...row };
    const bytes = Buffer.from(JSON.stringify(event, keepInfinity));
    size += bytes.length;
    assertSize(bytes.length, "event");
    assertSize(size, "converted record");
    return bytes;
  });
}
