import { createRequire } from "node:module";
import protobuf, { type Field, type INamespace, type Namespace, type Type } from "protobufjs";
import { own } from "../../../common/collections.js";
import { InputError } from "../../../common/errors.js";
import { iso, SECOND } from "../../../common/time.js";
import { Cursor } from "./cursor.js";
import { type Decode, fromDecimal, fromFloat, fromLong, type SchemaText } from "./values.js";

type Message = Record<string, unknown>;

/** The registry knows these files without a reference. */
const GOOGLE_FILES = ["any", "duration", "empty", "field_mask", "struct", "timestamp", "wrappers"];
/** A file that declares its own options extends a message in this one. */
const DESCRIPTOR: INamespace = createRequire(import.meta.url)("protobufjs/google/protobuf/descriptor.json");
const BUILT_IN: Record<string, string> = {
  "confluent/type/decimal.proto":
    "package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }",
  "google/type/date.proto":
    "package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }",
  "google/type/latlng.proto":
    "package google.type; message LatLng { double latitude = 1; double longitude = 2; }",
  "google/type/money.proto":
    "package google.type; message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }",
  "google/type/timeofday.proto":
    "package google.type; message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }",
};
/** Messages that stand for the value of their one field that is set. */
const WRAPPER = /^\.google\.protobuf\.(\w*Value|Struct)$/;

function plainValue(field: Field, value: unknown): unknown {
  const { resolvedType, type } = field;
  if (resolvedType instanceof protobuf.Type) return plainMessage(resolvedType, value as Message);
  if (resolvedType?.fullName === ".google.protobuf.NullValue") return null;
  if (resolvedType) return resolvedType.valuesById[value as number] ?? value;
  if (type === "bytes") return Buffer.from(value as Uint8Array).toString("base64");
  if (type === "float") return fromFloat(value as number);
  return type.endsWith("64") ? fromLong(BigInt(String(value))) : value;
}

/** Many registries spell a map out, as a list of messages that have the option `map_entry`. */
function plainEntries({ fields }: Type, entries: Message[]): Message {
  const part = (entry: Message, name: string): unknown => {
    const field = fields[name];
    if (!field) return null;
    // An entry's zero may be left out, even where the registry calls the field optional.
    const zero = field.resolvedType instanceof protobuf.Enum ? 0 : own(protobuf.types.defaults, field.type);
    const value = entry[name] ?? zero ?? null;
    return value === null ? null : plainValue(field, value);
  };
  return Object.fromEntries(entries.map((entry) => [part(entry, "key"), part(entry, "value")]));
}

function plainField(field: Field, value: unknown): unknown {
  const { resolvedType } = field;
  if (field.repeated && resolvedType instanceof protobuf.Type && resolvedType.options?.map_entry)
    return plainEntries(resolvedType, value as Message[]);
  if (field.repeated) return (value as unknown[]).map((each) => plainValue(field, each));
  if (!field.map) return plainValue(field, value);
  return Object.fromEntries(
    Object.entries(value as Message).map(([key, each]) => [key, plainValue(field, each)]),
  );
}

/** A plain field that holds zero is not sent, so it is filled in. Only one that tracks its presence can be missing. */
function plainMessage(type: Type, message: Message): unknown {
  const isSet = (field: Field): boolean =>
    Object.hasOwn(message, field.name) ||
    field.repeated ||
    field.map ||
    !(field.hasPresence || field.resolvedType instanceof protobuf.Type);
  const entries = type.fieldsArray
    .filter(isSet)
    .map((field) => [field.name, plainField(field, message[field.name])]);
  const plain: Message = Object.fromEntries(entries);
  if (WRAPPER.test(type.fullName)) return entries[0]?.[1] ?? null;
  switch (type.fullName) {
    case ".google.protobuf.Timestamp":
      return iso(Number(plain.seconds) * SECOND + Math.floor(Number(plain.nanos) / 1e6));
    case ".google.type.Date":
      return iso(Date.UTC(Number(plain.year), Number(plain.month) - 1, Number(plain.day))).slice(0, 10);
    case ".confluent.type.Decimal":
      return fromDecimal(Buffer.from(String(plain.value), "base64"), Number(plain.scale));
    default:
      return plain;
  }
}

const messagesIn = (space: Namespace): Type[] =>
  space.nestedArray.filter((each) => each instanceof protobuf.Type);

/** A record begins with its message's place in the file: a count, and an index for each level. None means the first. */
function messageType(cursor: Cursor, top: readonly Type[]): Type {
  let [type, choices] = [top[0], top];
  for (let levels = cursor.int(); levels > 0 && type; levels--) {
    type = choices[cursor.int()];
    choices = type ? messagesIn(type) : [];
  }
  if (!type) throw new InputError("it names a message that the schema lacks");
  return type;
}

export function protobufDecoder(schema: string, references: readonly SchemaText[]): Decode {
  const root = new protobuf.Root();
  const options = { keepCase: true };
  for (const name of GOOGLE_FILES)
    root.addJSON(protobuf.common.get(`google/protobuf/${name}.proto`)?.nested ?? {});
  root.addJSON(DESCRIPTOR.nested ?? {});
  for (const text of Object.values(BUILT_IN)) protobuf.parse(`syntax = "proto3"; ${text}`, root, options);
  for (const { name, text } of references) {
    if (!Object.hasOwn(BUILT_IN, name) && !/^(google\/protobuf|confluent)\//.test(name))
      protobuf.parse(text, root, options);
  }
  // A package may span several files, and the indexes count only this one's messages.
  const alone = protobuf.parse(schema, options);
  const top = messagesIn(alone.package ? alone.root.define(alone.package) : alone.root);
  protobuf.parse(schema, root, options);
  root.resolveAll();
  const types = top.map(({ fullName }) => root.lookupType(fullName));
  return (record) => {
    const cursor = new Cursor(record);
    const type = messageType(cursor, types);
    return plainMessage(type, type.decode(cursor.take(cursor.left)) as unknown as Message);
  };
}
