import { InputError, messageOf } from "../../common/errors.js";
import { trimmed } from "../batch.js";
import { isObject } from "../event-schema.js";
import { jsonOrUndefined, parseBytes } from "../json.js";
import type { Exchange } from "./values.js";

export type Side = "request" | "response";

/** The logged bodies, untouched, as one JSON record. A body that is not JSON is held as `{base64}`. */
export function kserveRecord(id: string, bodies: ReadonlyMap<Side, Buffer>): Buffer {
  const parts = [...bodies].flatMap(([side, body]) => [
    `,"${side}":`,
    jsonOrUndefined(body) === undefined ? JSON.stringify({ base64: body.toString("base64") }) : trimmed(body),
  ]);
  return Buffer.concat([`{"id":${JSON.stringify(id)}`, ...parts, "}"].map((part) => Buffer.from(part)));
}

function bodyOf(record: Record<string, unknown>, side: Side): unknown {
  const body = record[side];
  if (body === undefined) {
    throw new InputError(`the ${side} never arrived. To keep the rest, replay this with "${side}": null`);
  }
  if (!isObject(body) || typeof body.base64 !== "string") return body ?? undefined;
  try {
    return parseBytes(Buffer.from(body.base64, "base64"));
  } catch (error) {
    throw new InputError(`the ${side} is ${messageOf(error)}`);
  }
}

export function kserveExchange(record: Record<string, unknown>): Exchange {
  const [request, response] = [bodyOf(record, "request"), bodyOf(record, "response")];
  const version = (isObject(response) && response.model_version) || undefined;
  return { request, response, shared: { id: record.id, version } };
}
