import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { formatDuration, parseDuration } from "../../src/common/time.js";
import { rulesSchema } from "../../src/config/rules.js";
import { readTraces } from "../../src/ingest/otlp/protocol.js";
import { spanEvents } from "../../src/ingest/otlp/spans.js";
import { parseTimestamp } from "../../src/ingest/timestamp.js";
import { fuzzing } from "../support/fuzz.js";

const seeded = fuzzing();
const madeOf = (...pieces) =>
  fc
    .array(
      fc.oneof(
        { arbitrary: fc.constantFrom(...pieces), weight: 9 },
        fc.string({ unit: "binary", maxLength: 2 }),
      ),
      { maxLength: 12 },
    )
    .map((parts) => parts.join(""));

test("a duration is refused, or survives being written out", () => {
  const property = fc.property(madeOf("1", "90", "0", "d", "h", "m", "s", "1h", "30m", ".", "-"), (text) => {
    const duration = parseDuration(text);
    if (duration !== null) expect(parseDuration(formatDuration(duration))).toBe(duration);
  });
  fc.assert(property, seeded);
});

test("a time is read back from each way of writing it", () => {
  const property = fc.property(
    fc.integer({ min: 1e9, max: 4e9 }),
    fc.integer({ min: -12, max: 14 }),
    (second, zone) => {
      const time = second * 1000;
      const iso = new Date(time).toISOString();
      const offset = `${zone < 0 ? "-" : "+"}${String(Math.abs(zone)).padStart(2, "0")}:00`;
      const local = new Date(time + zone * 3_600_000).toISOString().replace("Z", offset);
      const forms = [
        second,
        time,
        `${time}000`,
        `${time}000000`,
        iso,
        local,
        iso.replace(/[-:]/g, ""),
        iso.replace("T", " ").slice(0, 19),
      ];
      expect(forms.map(parseTimestamp)).toEqual(forms.map(() => time));
    },
  );
  fc.assert(property, seeded);
});

test("anything else is a whole number of milliseconds, or no time", () => {
  const text = madeOf("2026", "-02", "-30", "-12", "T", " ", "24:00", ":61", ".5", "Z", "+99", "0", "e9");
  const property = fc.property(fc.oneof(text, fc.double()), (value) => {
    const time = parseTimestamp(value);
    expect(time === null || (Number.isInteger(time) && time >= 0)).toBe(true);
  });
  fc.assert(property, seeded);
});

test("a rule that is accepted has no second statement, comment or subquery outside its quotes", () => {
  const text = madeOf("a", " ", "'", "`", '"', "\\", "(", ")", ";", "--", "/*", "#", " select ", "'x'", ">1");
  let accepted = 0;
  const property = fc.property(text, (expression) => {
    if (!rulesSchema.safeParse({ rule: { expression } }).success) return;
    accepted++;
    const bare = expression.replace(/(['"`])(?:\\.|(?!\1)[^\\])*\1/gs, " ");
    expect(bare).not.toMatch(/[;'"`#]|--|\/\*|\bselect\b/i);
  });
  fc.assert(property, seeded);
  expect(accepted).toBeGreaterThan(0);
});

test("a long run of one piece hangs none of them", () => {
  const piece = madeOf("1", "0", "1h", "a", " ", "'", '"', "`", "\\", "(", "-", ":", ".", "T");
  const property = fc.property(piece, piece, piece, (start, middle, end) => {
    const text = start + middle.repeat(5000) + end;
    expect(() => [parseDuration(text), parseTimestamp(text)]).not.toThrow();
    expect(() => rulesSchema.safeParse({ rule: { expression: text } })).not.toThrow();
  });
  fc.assert(property, fuzzing(0.05));
});

const refusalOrEvents = (body, encoding) =>
  readTraces(body, encoding)
    .then(spanEvents)
    .catch((error) => void expect(error).toBeInstanceOf(InputError));

test("misshapen spans give events or a named cause", async () => {
  const key = fc.constantFrom(
    ...["model", "id", "label", "feature.x", "score", "score.a", "metric.m", "embedding.e"].map(
      (name) => `driftwarden.${name}`,
    ),
    ...[
      "operation.name",
      "request.model",
      "usage.input_tokens",
      "response.finish_reasons",
      "input.messages",
    ].map((name) => `gen_ai.${name}`),
  );
  const odd = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constant({ toString: 1, valueOf: 1 }));
  const tag = fc.constantFrom(
    "stringValue",
    "intValue",
    "doubleValue",
    "boolValue",
    "arrayValue",
    "kvlistValue",
  );
  const attribute = fc.record({
    key: fc.oneof(key, key, key, odd),
    value: fc.dictionary(tag, odd, { maxKeys: 1 }),
  });
  const time = fc.oneof(fc.bigInt(0n, 2n ** 80n).map(String), fc.nat(), fc.double());
  const span = fc.record(
    { attributes: fc.array(attribute), startTimeUnixNano: time, endTimeUnixNano: time },
    { requiredKeys: ["attributes"] },
  );
  let events = 0;
  const property = fc.asyncProperty(span, async (each) => {
    const body = JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans: [each] }] }] });
    events += (await refusalOrEvents(Buffer.from(body), "json"))?.length ?? 0;
  });
  await fc.assert(property, seeded);
  expect(events).toBeGreaterThan(0);
});

test.for(["json", "protobuf"])("so do any bytes, as %s", async (encoding) => {
  const byte = fc.oneof(fc.constantFrom(0x0a, 0x12, 0x4a, 0, 2, 4, 6), fc.nat(255));
  const property = fc.asyncProperty(fc.array(byte, { maxLength: 40 }), async (bytes) => {
    await refusalOrEvents(Buffer.from(bytes), encoding);
  });
  await fc.assert(property, seeded);
});
