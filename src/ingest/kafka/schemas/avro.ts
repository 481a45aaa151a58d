// Written here because avsc trusts a list's length: one corrupt record would exhaust the memory on every restart.
import { own } from "../../../common/collections.js";
import { InputError } from "../../../common/errors.js";
import { quoted } from "../../../common/text.js";
import { DAY, iso } from "../../../common/time.js";
import { Cursor } from "./cursor.js";
import { type Decode, fromDecimal, fromFloat, fromLong, type SchemaText } from "./values.js";

type Schema = string | Schema[] | Definition;

interface Definition {
  type: Schema;
  name?: string;
  namespace?: string;
  fields?: { name: string; type: Schema }[];
  symbols?: string[];
  items?: Schema;
  values?: Schema;
  size?: number;
  logicalType?: string;
  scale?: number;
}

type Read = (cursor: Cursor) => unknown;

const bytes = (cursor: Cursor): Buffer => cursor.take(cursor.int());

const PRIMITIVES: Record<string, Read> = {
  null: () => null,
  boolean: (cursor) => cursor.take(1)[0] !== 0,
  int: (cursor) => cursor.int(),
  long: (cursor) => fromLong(cursor.long()),
  float: (cursor) => fromFloat(cursor.take(4).readFloatLE()),
  double: (cursor) => cursor.take(8).readDoubleLE(),
  bytes: (cursor) => bytes(cursor).toString("base64"),
  string: (cursor) => bytes(cursor).toString(),
};

const PER_MILLISECOND: Record<string, bigint> = { millis: 1n, micros: 1000n, nanos: 1_000_000n };

function chosen<T>(choices: readonly T[], cursor: Cursor): T {
  const choice = choices[cursor.int()];
  if (choice === undefined) throw new InputError("it picks a branch or symbol that the schema lacks");
  return choice;
}

/** Lists and maps come in blocks. No useful item is empty, so a block has no more items than bytes. */
function blocks<T>(cursor: Cursor, read: (cursor: Cursor) => T): T[] {
  const items: T[] = [];
  const most = cursor.left;
  for (let count = cursor.int(); count !== 0; count = cursor.int()) {
    // A negative count is followed by the block's size.
    if (count < 0) cursor.long();
    if (items.length + Math.abs(count) > most) throw new InputError("it ends too soon");
    for (let left = Math.abs(count); left > 0; left--) items.push(read(cursor));
  }
  return items;
}

function logical({ type, logicalType = "", scale = 0, size = 0 }: Definition): Read | undefined {
  const per = own(PER_MILLISECOND, /^(?:local-)?timestamp-(\w+)$/.exec(logicalType)?.[1] ?? "");
  if (per && type === "long") return (cursor) => iso(Number(cursor.long() / per));
  if (logicalType === "date" && type === "int") return (cursor) => iso(cursor.int() * DAY).slice(0, 10);
  if (logicalType === "decimal" && (type === "bytes" || type === "fixed"))
    return (cursor) => fromDecimal(type === "fixed" ? cursor.take(size) : bytes(cursor), scale);
  return undefined;
}

const fullName = (name: string, space: string): string =>
  name.includes(".") || !space ? name : `${space}.${name}`;

function compileNamed(schema: Definition, outer: string, named: Map<string, Read>): Read {
  const { type, name = "", namespace = outer, fields = [], symbols = [], size = 0 } = schema;
  const full = fullName(name, namespace);
  // Named before its fields are compiled, since a record may hold itself.
  named.set(full, (cursor) => read(cursor));
  const space = full.split(".").slice(0, -1).join(".");
  const readers = fields.map((field) => [field.name, compile(field.type, space, named)] as const);
  const read: Read =
    type === "enum"
      ? (cursor) => chosen(symbols, cursor)
      : type === "fixed"
        ? (logical(schema) ?? ((cursor) => cursor.take(size).toString("base64")))
        : (cursor) => Object.fromEntries(readers.map(([key, field]) => [key, field(cursor)]));
  return read;
}

function compile(schema: Schema, space: string, named: Map<string, Read>): Read {
  if (typeof schema === "string") {
    const read = own(PRIMITIVES, schema) ?? named.get(fullName(schema, space)) ?? named.get(schema);
    if (!read) throw new InputError(`the type ${quoted(schema)} is not defined`);
    return read;
  }
  if (Array.isArray(schema)) {
    const branches = schema.map((branch) => compile(branch, space, named));
    return (cursor) => chosen(branches, cursor)(cursor);
  }
  const { type, items = "", values = "" } = schema;
  if (type === "record" || type === "enum" || type === "fixed") return compileNamed(schema, space, named);
  if (type !== "array" && type !== "map") return logical(schema) ?? compile(type, space, named);
  const item = compile(type === "array" ? items : values, space, named);
  if (type === "array") return (cursor) => blocks(cursor, item);
  return (cursor) => Object.fromEntries(blocks(cursor, () => [bytes(cursor).toString(), item(cursor)]));
}

/** `references` come before any that use them. */
export function avroDecoder(schema: string, references: readonly SchemaText[]): Decode {
  const named = new Map<string, Read>();
  for (const { text } of references) compile(JSON.parse(text), "", named);
  const read = compile(JSON.parse(schema), "", named);
  return (record) => {
    const cursor = new Cursor(record);
    const value = read(cursor);
    if (cursor.left > 0) throw new InputError("it is longer than its schema says");
    return value;
  };
}
