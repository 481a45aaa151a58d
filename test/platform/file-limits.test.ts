// The stated limits of files and imports, each just past its edge, under a cap on the heap and on time.
import { appendFileSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { fixture } from "../files/support.js";
import { runCli } from "../support/cli.js";
import { writeScratch } from "../support/files.js";
import { startService } from "../support/service.js";

const MIB = 2 ** 20;
const env = { NODE_OPTIONS: "--max-old-space-size=256" };

const service = await startService({}, { env });
afterAll(() => service.stop());

async function run(...args) {
  const { status, stdout, stderr } = await runCli(args, { env, timeout: 80_000 });
  return { status, said: stdout + stderr };
}
const check = (path) => run("check", "--reference", path, "--current", path);
const importing = (path) => run("import", path, "--url", service.url);
const refused = (words) => ({ status: 2, said: expect.stringContaining(words) });

/** A small gzip file that unpacks to `start`, spaces and `end`: `bytes` in all. */
function packed(name, start, bytes, end = "") {
  const spaces = bytes - start.length - end.length;
  const path = writeScratch(name, gzipSync(start));
  const part = gzipSync(Buffer.alloc(MIB, " "));
  appendFileSync(path, Buffer.concat(Array(Math.floor(spaces / MIB)).fill(part)));
  appendFileSync(path, gzipSync(" ".repeat(spaces % MIB) + end));
  return path;
}

const EVENT = '{"model":"m","features":{"a":1}';

test("columns", async () => {
  const names = Array.from({ length: 10_001 }, (_, index) => `f${index}`);
  const table = `${names}\n${names.map(() => 1)}\n`;
  expect(await check(writeScratch("wide.csv", table))).toEqual(refused("10,000 columns"));
  const { status, body } = await service.request("PUT", "/v1/models/m/baseline", table);
  expect([status, body.detail]).toEqual([400, expect.stringContaining("10,000 columns")]);
});

test("nesting in a row that is read line by line", async () => {
  const row = (depth) => `${'{"a":'.repeat(depth)}1${"}".repeat(depth)}\n`;
  // The broken line keeps the file from the engine's own reader.
  const { said } = await check(writeScratch("deep.jsonl", `${row(1).repeat(300)}{\n${row(32)}${row(33)}`));
  expect(said.replace(/\s+/g, " ")).toContain("nested over 32 deep (line 303)");
});

test("growth of compressed data", async () => {
  expect(await check(packed("grows.csv.gz", "a\n1", 1e9 + 1))).toEqual(refused("200 times its size"));
});

test("a workbook's texts", async () => {
  // The fixture has no shared texts, so its theme's entry in the zip's directory is made to claim them.
  const [clean, theme, texts] = [
    readFileSync(fixture("clean.xlsx")),
    "xl/theme/theme1.xml",
    "xl/sharedStrings.xml",
  ];
  const at = clean.lastIndexOf(theme);
  const book = Buffer.concat([clean.subarray(0, at), Buffer.from(texts), clean.subarray(at + theme.length)]);
  book.writeUInt32LE(256 * MIB + 1, at - 22);
  book.writeUInt16LE(texts.length, at - 18);
  expect(await check(writeScratch("texts.xlsx", book))).toEqual(refused("256 MiB"));
});

test("an imported record", async () => {
  const sized = (bytes) =>
    importing(packed("record.jsonl.gz", `${EVENT}}\n${EVENT}`, EVENT.length + 2 + bytes, "}"));
  // At the edge it is sent, and the service then holds it to an event's limit.
  expect((await sized(16 * MIB)).said).toContain("limit of 4 MiB");
  expect((await sized(16 * MIB + 1)).said).toContain("not sent: larger than the limit of 16 MiB");
});

test("an imported line", async () => {
  const path = packed("line.jsonl.gz", `${EVENT}}\n${EVENT}`, EVENT.length + 2 + 128 * MIB + 1, "}");
  expect(await importing(path)).toEqual(refused("limit of 128 MiB"));
});

test("an imported document", async () => {
  const sized = (bytes) => importing(packed("document.json.gz", `[\n${EVENT}}`, bytes, "]"));
  expect(await sized(512 * MIB)).toMatchObject({ status: 0 });
  expect(await sized(512 * MIB + 1)).toEqual(refused("limit of 512 MiB"));
});

test("windows in a backtest", async () => {
  const reference = writeScratch("train.csv", `a\n${"1\n2\n".repeat(100)}`);
  const start = Date.UTC(2024, 0, 1);
  const rows = [0, 50_000].map((minute) => `${new Date(start + minute * 60_000).toISOString()},1\n`);
  const log = writeScratch("log.csv", `timestamp,a\n${rows.join("")}`);
  const { status, said } = await run(
    "backtest",
    "--reference",
    reference,
    "--log",
    log,
    "--timestamp",
    "timestamp",
    "--window",
    "1m",
  );
  expect([status, said]).toEqual([2, expect.stringMatching(/limit of 50,?000/)]);
});

test("the service is still there", async () => {
  expect((await service.post("/v1/predictions", { model: "m" })).status).toBe(200);
});
