import { once } from "node:events";
import { createServer } from "node:http";
import { resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { needSharedData, sharedData, writeScratch } from "../support/files.js";
import { startService } from "../support/service.js";

const service = await startService();
const run = (...args) => runCli(["import", ...args, "--url", service.url]);
const count = async (model) => (await service.get(`/v1/models/${model}`)).predictions;
const letters = (model) => service.get(`/v1/dead-letters?model=${model}`);

test("events without ids or times count once, from a copy too, and bad lines are placed", async () => {
  const lines = `${'{"model":"log","features":{"a":1}}\n'.repeat(12_000)}\n{"model":"log","score":"x"}\n`;
  const first = await run(writeScratch("log.jsonl", lines));
  expect(first).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("12,000 predictions, 0 labels, 1 rejected"),
  });
  expect(first.stderr).toContain("log.jsonl line 12002: score must be a number");
  await run(writeScratch("copy.jsonl", lines));
  expect([await count("log"), (await letters("log")).total]).toEqual([12_000, 1]);
});

test("a table yields predictions and labels, and adds only its new rows once it has grown", async () => {
  const rows = "at,amount,y\n2024-01-01 10:00,5,yes\n2024-01-01 10:00,5,yes\nsoon,6,\n2024-01-02 10:00,7,\n";
  const flags = ["--model", "table", "--timestamp", "at", "--label", "y", "--json"];
  const { stdout } = await run(writeScratch("a.csv", rows), ...flags);
  expect(JSON.parse(stdout).files).toMatchObject([
    {
      predictions: 3,
      labels: 2,
      faults: [{ place: "row 3", reason: expect.stringContaining('timestamp "soon"') }],
    },
  ]);
  await run(writeScratch("a.csv.gz", gzipSync(`${rows}2024-01-03 10:00,8,no\n`)), ...flags);
  expect(await service.get("/v1/models/table")).toMatchObject({
    predictions: 4,
    last_prediction_at: "2024-01-03T10:00:00Z",
  });
  const [letter] = (await letters("table")).dead_letters;
  expect(JSON.parse(letter.payload).features).toEqual({ amount: 6 });
});

test("Parquet, MLflow and label files are told apart in one run", async () => {
  const mlflow = JSON.stringify({ dataframe_records: [{ a: 1 }, { a: 2 }], predictions: [0, 1] }, null, 2);
  const { stdout, status } = await run(
    resolve(import.meta.dirname, "../fixtures/files/clean.parquet"),
    writeScratch("calls.json.gz", gzipSync(mlflow)),
    ...[
      "--labels",
      writeScratch("l.csv", "id,label\n007,1\n,0\n"),
      "--labels",
      writeScratch("l.jsonl", '{"id":1,"label":0}\n'),
    ],
    ...["--model", "mixed", "--at", "2024-06-01", "--json"],
  );
  const { files } = JSON.parse(stdout);
  expect(files.slice(1)).toMatchObject([
    { predictions: 2 },
    { labels: 1, faults: [{ place: "row 2", reason: "id is required" }] },
    { labels: 1 },
  ]);
  expect([status, files[0].rejected]).toEqual([0, 0]);
  expect(await service.get("/v1/models/mixed")).toMatchObject({
    predictions: files[0].predictions + 2,
    last_prediction_at: "2024-06-01T00:00:00Z",
  });
});

test("a folder of real SageMaker captures", async (context) => {
  needSharedData(context);
  await run(sharedData("sagemaker"), "--model", "captured");
  expect(await service.get("/v1/models/captured")).toMatchObject({
    predictions: 6,
    last_prediction_at: "2019-11-24T07:31:30Z",
  });
});

test("exits 2 with the cause when nothing is good", async () => {
  const table = writeScratch("t.csv", "amount\n1\n");
  for (const [args, cause] of [
    [[writeScratch("bad.jsonl", '{"features":{}}\n')], "model is required"],
    [[table], "give --model"],
    [[writeScratch("l.jsonl", '{"model":"m","id":1,"label":0}\n'), "--model", "m"], "with --labels"],
    [[table, "--model", "m", "--label", "amuont"], 'Did you mean "amount"'],
  ]) {
    expect(await run(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  }
});

test("waits out 429, 503 and a lost answer, and counts the page once", async () => {
  const faults = [429, 503, 504];
  const proxy = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const fault = faults.shift();
    const answer = fault && fault < 504 ? undefined : await service.post(request.url, body);
    response.writeHead(fault ?? answer.status).end(fault ? "" : JSON.stringify(answer.body));
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  const file = writeScratch("e.jsonl", '{"model":"patient"}\n');
  const { status } = await runCli(["import", file, "--url", `http://127.0.0.1:${proxy.address().port}`]);
  proxy.close();
  expect([status, faults, await count("patient")]).toEqual([0, [], 1]);
});
