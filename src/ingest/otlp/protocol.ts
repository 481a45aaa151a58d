// OTLP's trace messages, as far as they are read. Both encodings come out in the shape of the JSON one.
import { z } from "zod";
import { InputError, messageOf } from "../../common/errors.js";
import { lazy } from "../../common/lazy.js";
import { parseBytes } from "../json.js";

const MESSAGES = `syntax = "proto3";
  message Request { repeated ResourceSpans resource_spans = 1; }
  message ResourceSpans { Resource resource = 1; repeated ScopeSpans scope_spans = 2; }
  message Resource { repeated KeyValue attributes = 1; }
  message ScopeSpans { repeated Span spans = 2; }
  message Span {
    bytes trace_id = 1; bytes span_id = 2; fixed64 start_time_unix_nano = 7; fixed64 end_time_unix_nano = 8;
    repeated KeyValue attributes = 9; Status status = 15;
  }
  message Status { string message = 2; int32 code = 3; }
  message KeyValue { string key = 1; AnyValue value = 2; }
  message AnyValue {
    oneof value {
      string string_value = 1; bool bool_value = 2; int64 int_value = 3; double double_value = 4;
      ArrayValue array_value = 5; KeyValueList kvlist_value = 6;
    }
  }
  message ArrayValue { repeated AnyValue values = 1; }
  message KeyValueList { repeated KeyValue values = 1; }
  message Response { PartialSuccess partial_success = 1; }
  message PartialSuccess { int64 rejected_spans = 1; string error_message = 2; }`;

const messages = lazy(async () => (await import("protobufjs")).default.parse(MESSAGES).root);

const list = <Item extends z.ZodType>(item: Item) =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
const attributes = list(z.object({ key: z.string().default(""), value: z.unknown().optional() }));
const id = z
  .union([z.string(), z.instanceof(Uint8Array).transform((bytes) => Buffer.from(bytes).toString("hex"))])
  .default("");
const nanoseconds = z
  .union([
    z.string().regex(/^\d{1,20}$/),
    z
      .number()
      .min(0)
      .max(2 ** 64),
  ])
  .default(0)
  .transform((time) => BigInt(typeof time === "number" ? Math.round(time) : time));

const spanSchema = z.object({
  traceId: id,
  spanId: id,
  startTimeUnixNano: nanoseconds,
  endTimeUnixNano: nanoseconds,
  attributes,
  status: z.object({ code: z.unknown().optional(), message: z.string().optional() }).nullish(),
});

const requestSchema = z.object({
  resourceSpans: list(
    z.object({
      resource: z.object({ attributes }).nullish(),
      scopeSpans: list(z.object({ spans: list(spanSchema) })),
    }),
  ),
});

export type TraceRequest = z.output<typeof requestSchema>;
export type Span = z.output<typeof spanSchema>;
export type Encoding = "json" | "protobuf";

async function fromProtobuf(body: Buffer): Promise<unknown> {
  const type = (await messages()).lookupType("Request");
  try {
    return type.toObject(type.decode(body), { longs: String });
  } catch (error) {
    throw new InputError(`The body is not an OTLP trace request in protobuf: ${messageOf(error)}`);
  }
}

export async function readTraces(body: Buffer, encoding: Encoding): Promise<TraceRequest> {
  const { data, error } = requestSchema.safeParse(
    encoding === "json" ? parseBytes(body) : await fromProtobuf(body),
  );
  if (data) return data;
  const [{ path = [], message = "" } = {}] = error.issues;
  throw new InputError(
    `The body is not an OTLP trace request: ${[path.join("."), message].filter(Boolean).join(": ")}`,
  );
}

/** The answer to a request, which says how many of its spans were refused, and why the first was. */
export async function writeReceipt(reasons: readonly string[], encoding: Encoding): Promise<Buffer> {
  const [errorMessage] = reasons;
  const receipt =
    errorMessage === undefined
      ? {}
      : { partialSuccess: { rejectedSpans: String(reasons.length), errorMessage } };
  if (encoding === "json") return Buffer.from(JSON.stringify(receipt));
  const type = (await messages()).lookupType("Response");
  return Buffer.from(type.encode(type.fromObject(receipt)).finish());
}
