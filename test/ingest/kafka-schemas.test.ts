import avro from "avsc";
import fc from "fast-check";
import protobuf from "protobufjs";
import { beforeAll, expect, test } from "vitest";
import { RegistryUnavailable, SchemaRegistry } from "../../src/ingest/kafka/schemas/registry.js";
import { framed, startSchemaRegistry } from "../support/schema-registry.js";

let registry = null;
let client = null;
beforeAll(async () => {
  registry = await startSchemaRegistry();
  client = new SchemaRegistry(registry.config);
});

async function read(bytes, reader = client) {
  const [event] = await reader.decode([{ bytes, origin: "test" }], new AbortController().signal);
  return event.fault ?? JSON.parse(event.bytes);
}

const record = (name, fields) => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const inAvro = (schema, value) => framed(registry.add(schema), avro.Type.forSchema(schema).toBuffer(value));

test("Avro is read as another implementation wrote it", async () => {
  const schema = record("a.Node", {
    long: "long",
    map: { type: "map", values: ["null", "double", "string", "boolean"] },
    list: { type: "array", items: "int" },
    kind: { type: "enum", name: "Kind", symbols: ["A", "B"] },
    next: ["null", "Node"],
  });
  const [id, type] = [registry.add(schema), avro.Type.forSchema(schema)];
  const leaf = fc.oneof(
    fc.constant(null),
    fc.double({ min: 0, max: 1e300, noNaN: true }),
    fc.string({ unit: "grapheme" }),
    fc.boolean(),
  );
  const node = (next) =>
    fc.record({
      long: fc.integer({ min: -(2 ** 50), max: 2 ** 50 }),
      map: fc.dictionary(fc.stringMatching(/^k\w*$/), leaf),
      list: fc.array(fc.integer()),
      kind: fc.constantFrom("A", "B"),
      next,
    });
  const property = fc.asyncProperty(node(fc.option(node(fc.constant(null)))), async (value) => {
    expect(await read(framed(id, type.toBuffer(value)))).toEqual(value);
  });
  await fc.assert(property, { seed: 1 });
  expect(registry.requests.filter(({ path }) => path === `/schemas/ids/${id}`)).toHaveLength(1);
});

test.for([
  ["float", 0.1, 0.1],
  ["double", Number.NaN, null],
  [{ type: "long", logicalType: "timestamp-micros" }, 1_700_000_000_123_456, "2023-11-14T22:13:20.123Z"],
  [{ type: "int", logicalType: "date" }, 365, "1971-01-01"],
  [{ type: "bytes", logicalType: "decimal", precision: 4, scale: 2 }, Buffer.from([0xfb, 0x2e]), -12.34],
  [{ type: "fixed", name: "F", size: 2 }, Buffer.from("hi"), "aGk="],
])("Avro's %j", async ([type, x, expected]) => {
  expect(await read(inAvro(record("R", { x: type }), { x }))).toEqual({ x: expected });
});

test("Avro's references, sized blocks and longest numbers", async () => {
  registry.add(record("shop.Ids", { all: { type: "array", items: "long" } }), { subject: "shop/ids" });
  const references = [{ name: "shop.Ids", subject: "shop/ids", version: 1 }];
  const id = registry.add(record("shop.Event", { ids: "Ids" }), { references });
  const largest = [0xfe, ...Array(8).fill(0xff), 1];
  expect(await read(framed(id, [1, 20], largest, [0]))).toEqual({ ids: { all: ["9223372036854775807"] } });
});

test("Protobuf's nested messages, imports, zeros and well-known types", async () => {
  const shared =
    'syntax = "proto3"; package shop; message Features { float unit_price = 1; int32 items = 2; optional int32 age = 3; }';
  const schema = `syntax = "proto3"; package shop;
    import "features.proto"; import "google/protobuf/timestamp.proto"; import "google/protobuf/struct.proto";
    import "google/protobuf/wrappers.proto";
    enum Answer { NO = 0; YES = 1; }
    message First { string model = 1; }
    message Outer { message Event {
      uint64 id = 1; Features features = 2; google.protobuf.Timestamp timestamp = 3; google.protobuf.Struct attributes = 4;
      Answer prediction = 5; map<string, double> metrics = 6; google.protobuf.DoubleValue score = 7;
      google.protobuf.DoubleValue weight = 8; oneof why { string error = 9; }
    } }`;
  registry.add(shared, { subject: "features" });
  const id = registry.add(schema, {
    references: [{ name: "features.proto", subject: "features", version: 1 }],
  });
  const root = new protobuf.Root().loadSync(
    ["timestamp", "struct", "wrappers"].map((name) => `google/protobuf/${name}.proto`),
  );
  for (const text of [shared, schema]) protobuf.parse(text, root, { keepCase: true });
  const type = root.lookupType("shop.Outer.Event");
  const fields = {
    a: { stringValue: "b" },
    none: { nullValue: 0 },
    list: { listValue: { values: [{ numberValue: 0 }] } },
  };
  const message = type.fromObject({
    id: "18446744073709551615",
    features: { unit_price: 0.1 },
    timestamp: { seconds: 1_700_000_000, nanos: 5e6 },
    attributes: { fields },
    metrics: { cost: 2 },
    score: {},
  });
  expect(await read(framed(id, [4, 2, 0], type.encode(message).finish()))).toEqual({
    id: "18446744073709551615",
    features: { unit_price: 0.1, items: 0 },
    timestamp: "2023-11-14T22:13:20.005Z",
    attributes: { a: "b", none: null, list: [0] },
    prediction: "NO",
    metrics: { cost: 2 },
    score: 0,
  });
  expect(await read(framed(id, [0], [10, 1], "m"))).toEqual({ model: "m" });
  expect(await read(framed(id, [2, 8]))).toContain("names a message that the schema lacks");
});

test.for(["", "optional"])("a Protobuf map that the registry spells out is a map (%s)", async (label) => {
  const id = registry.add(`syntax = "proto3"; package shop;
    message Event {
      repeated .shop.Event.FeaturesEntry features = 1;
      message FeaturesEntry { option map_entry = true; ${label} string key = 1; ${label} int32 value = 2; }
    }`);
  const [three, zero] = [
    [10, 5, 10, 1, 97, 16, 3],
    [10, 3, 10, 1, 98],
  ];
  expect(await read(framed(id, [0], three, zero))).toEqual({ features: { a: 3, b: 0 } });
});

test("Protobuf's custom options, and common types that come without a reference", async () => {
  const options = `syntax = "proto3"; import "google/protobuf/descriptor.proto";
    extend google.protobuf.FieldOptions { bool private = 50000; }`;
  registry.add(options, { subject: "options" });
  const schema = `syntax = "proto3"; import "options.proto"; import "google/type/money.proto";
    message Event { string model = 1 [(private) = true]; google.type.Money price = 2; }`;
  const id = registry.add(schema, {
    references: [{ name: "options.proto", subject: "options", version: 1 }],
  });
  expect(await read(framed(id, [0], [10, 1], "m", [18, 2, 16, 7]))).toEqual({
    model: "m",
    price: { currency_code: "", units: 7, nanos: 0 },
  });
});

test("JSON passes, framed or not", async () => {
  const id = registry.add({ type: "object" }, { schemaType: "JSON" });
  expect([await read(framed(id, '{"a":1}')), await read(Buffer.from('{"a":2}'))]).toEqual([
    { a: 1 },
    { a: 2 },
  ]);
});

test("a bad record gets a reason", async () => {
  const id = registry.add(record("R", { x: { type: "array", items: "null" } }));
  expect(await read(framed(id, [0xfe, 0xff, 0xff, 0xff, 0x0f]))).toContain("ends too soon");
  expect(await read(framed(id, [0, 0]))).toContain("longer than its schema says");
  expect(await read(framed(9999))).toBe("the schema 9999 is not in the registry");
  expect(await read(framed(registry.add("message {")))).toContain("cannot be used");
});

test.for([
  ["a 503", (response) => response.writeHead(503).end()],
  ["a 401", (response) => response.writeHead(401).end("{}")],
  ["a proxy's 404", (response) => response.writeHead(404).end("<html>")],
  ["a login page", (response) => response.end("<html>")],
  ["a broken connection", (response) => response.destroy()],
])("%s is no fault of the record", async ([, outage]) => {
  const bytes = inAvro(record("R", { x: "int" }), { x: 1 });
  registry.outage = outage;
  await expect(read(bytes)).rejects.toBeInstanceOf(RegistryUnavailable);
  registry.outage = undefined;
  expect(await read(bytes)).toEqual({ x: 1 });
});
