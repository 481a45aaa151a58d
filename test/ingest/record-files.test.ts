import { expect, test } from "vitest";
import { openRecordFile } from "../../src/ingest/backfill/record-file.js";
import { convert } from "../../src/ingest/formats/convert.js";
import { writeScratch } from "../support/files.js";

const LINES = ["é", "b"].map((eventId) => JSON.stringify({ captureData: {}, eventMetadata: { eventId } }));
const utf16 = Buffer.from(`\ufeff${LINES.join("\r\n")}\r\n`, "utf16le");

test.for([
  ["carriage returns", LINES.join("\r")],
  ["Windows line endings", LINES.join("\r\n")],
  ["UTF-16", utf16],
  ["big-endian UTF-16", Buffer.from(utf16).swap16()],
])("a capture file with %s gives the same records", async ([, content]) => {
  const file = await openRecordFile(writeScratch("capture", content), { kind: "prediction", seed: "" });
  const found = [];
  for await (const { place, bytes } of file.entries) found.push(`${place} ${bytes}`);
  expect([file.format, found]).toEqual(["sagemaker", LINES.map((line, n) => `line ${n + 1} ${line}`)]);
});

test("an inference table's broken request is said not to be JSON", () => {
  expect(() =>
    convert("mlflow", { request: '{"inputs": [' }, { model: "m" }, () => ({ features: [] })),
  ).toThrow("not JSON");
});
