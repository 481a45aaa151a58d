import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { damaged, fuzzing } from "../support/fuzz.js";
import { fixture, read } from "./support.js";

const CSV = 'when,amount,town\n2024-03-02 10:15,1.5,"Oslo, N"\n2024-03-03 11:00,,Köln\n';
const ROW = '{"when":1709374500,"user":{"age":41},"v":[0.1,0.2]}';
const PIECES = [...',;\t"\n\r{}[]:\\\0é', "\ufeff", "sep=", "PAR1", "PK", "null", "1e999", "31/2/2024"];

const SAMPLES = {
  "delimited text": [
    CSV,
    "Report\n\nwhen;amount\r\n02.03.2024;1.234,5\r\n13.03.2024;7 %\r\n",
    Buffer.from(`\ufeff${CSV.replaceAll(",", "\t")}`, "utf16le"),
    Buffer.from(CSV, "latin1"),
  ],
  JSON: [`${ROW}\n${ROW}\n`, `[${ROW},\n${ROW}]`],
  "a binary file": [
    gzipSync(CSV),
    ...["clean.parquet", "clean.xlsx"].map((name) => readFileSync(fixture(name))),
  ],
};

test.for(Object.entries(SAMPLES))(
  "%s, however damaged, is read or refused with a message",
  async ([, samples]) => {
    const property = fc.asyncProperty(damaged(samples, PIECES), async (content) => {
      const outcome = await read(content).catch((error) => error);
      expect(outcome instanceof InputError || outcome.rows >= 0, String(outcome)).toBe(true);
    });
    await fc.assert(property, { ...fuzzing(0.01), endOnFailure: true });
  },
);
