import fc from "fast-check";
import { expect, test } from "vitest";
import { toPredictionRow } from "../../src/ingest/event.js";
import { isPrediction, predictionSchema } from "../../src/ingest/event-schema.js";
import { parseWithFlatFeatures } from "../../src/ingest/flat-features.js";
import { parseBytes } from "../../src/ingest/json.js";
import { encodePrediction } from "../../src/store/repos/prediction-rows.js";

const rowOf = (event) =>
  encodePrediction(toPredictionRow(event, { id: "x", producedAt: 1 }, 2)).toString("hex");
const eventWith = (features) => `{"model": "m", "features": ${features}, "prediction": 1}`;

/** Whether the quick reader took it. If so, it must give the row that the general one gives. */
function isTaken(text) {
  const quick = parseWithFlatFeatures(Buffer.from(text));
  if (quick) expect(rowOf(quick), String(text)).toBe(rowOf(parseBytes(Buffer.from(text))));
  return quick !== undefined;
}

test("flat features are stored as the general reader stores them", () => {
  const decimal = fc
    .tuple(fc.integer(), fc.nat(12))
    .map(([digits, places]) => (digits / 10 ** places).toFixed(places));
  const value = fc.oneof(
    decimal,
    fc.double({ noNaN: true, min: -1e14, max: 1e14 }).map(String),
    fc.constantFrom(
      "null",
      "true",
      "false",
      "-0",
      "-0.0",
      "1E+2",
      "1e300",
      '""',
      '"é😀"',
      `"${"x".repeat(127)}"`,
    ),
  );
  const features = fc.array(value, { minLength: 1, maxLength: 400, size: "max" });
  fc.assert(
    fc.property(features, (values) =>
      isTaken(eventWith(`{${values.map((each, at) => `"f${at}é" : ${each}`).join(", ")}}`)),
    ),
    { seed: 1, numRuns: 200 },
  );
});

test.each([
  ...[
    "01",
    "1.",
    ".5",
    "-",
    "1e",
    "1e+",
    "+1",
    "1e999",
    "NaN",
    "nul",
    "truth",
    "1 2",
    "12345678901234567",
    "[1]",
    '{"b":1}',
  ].map((value) => eventWith(`{"a":${value}}`)),
  ...[
    '{"a":1,"a":"b"}',
    '{"a":1,}',
    '{"a":"\\u0041"}',
    '{"a":"\t"}',
    '{"a":1}5',
    '{"a":1}.0',
    '{"a":1},"features":null',
  ].map(eventWith),
  '{"model":"m","attributes":{"features":{"a":1}}}',
  '{"model":"m","x\\"features":{"a":1}}',
  '{"model":"m","features":{"a":1',
  Buffer.from(eventWith('{"a":"\xff"}'), "latin1"),
])("%s is left to the general reader", (text) => expect(isTaken(text)).toBe(false));

test("no damaged event is read differently", () => {
  const whole = '{"a":-1.5e3,"b":"x y","c":null,"d":true,"e":10}';
  const damaged = [...whole].flatMap((_, at) =>
    ["", ...' ",:{}[-+.0e\\\n'].flatMap((put) =>
      [0, 1].map((cut) => whole.slice(0, at) + put + whole.slice(at + cut)),
    ),
  );
  // An object puts a name that is a number first, which changes only the order of the map.
  expect(damaged.filter((text) => !text.includes('"0":') && isTaken(eventWith(text))).length).toBeGreaterThan(
    100,
  );
});

test("the quick check of an event's shape agrees with the schema on every field", () => {
  for (const key of Object.keys(predictionSchema.shape))
    for (const value of [
      undefined,
      null,
      "",
      "a",
      "a".repeat(257),
      1,
      Number.POSITIVE_INFINITY,
      true,
      [],
      {},
    ]) {
      const event = { model: "m", [key]: value };
      expect(isPrediction(event), `${key}: ${value}`).toBe(predictionSchema.safeParse(event).success);
    }
});
