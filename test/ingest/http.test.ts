import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const service = await startService();
const NDJSON = { "content-type": "application/x-ndjson" };
const GZIP = { "content-encoding": "gzip" };
const post = (body, headers = {}) => service.post("/v1/predictions", body, headers);
const count = async (model) => (await service.get(`/v1/models/${model}`)).predictions;
const letters = (model, more = "") => service.get(`/v1/dead-letters?model=${model}${more}`);
const replay = async (body) => (await service.post("/v1/dead-letters/replay", body)).body;

test("a broken line spoils only itself, whatever type the lines are sent as", async () => {
  const lines = '{"model":\r\n{"model":"lines"}\r\n\r\n{"model":"lines"}';
  for (const [body, headers] of [
    [lines, NDJSON],
    [lines, {}],
    [gzipSync(lines), GZIP],
  ]) {
    expect((await post(body, headers)).body).toEqual({
      accepted: 2,
      rejected: [{ index: 0, reason: expect.stringContaining("not JSON") }],
    });
  }
  expect((await post('\ufeff{\n"model": "lines",\n"features":\n{"a": 1}\n}')).body).toEqual({
    accepted: 1,
    rejected: [],
  });
  expect(await count("lines")).toBe(7);
});

test("400 when none is good", async () => {
  expect(await post([{}, 5])).toMatchObject({
    status: 400,
    body: { accepted: 0, rejected: [{ index: 0, reason: "model is required" }, { index: 1 }] },
  });
  for (const body of ["", '[{"model":"m"},{"mo', Buffer.from([0xff])])
    expect((await post(body)).status).toBe(400);
  expect((await service.post("/v1/labels", { model: "m", id: "", label: 1 })).body.detail).toContain(
    "id must not be empty",
  );
});

test("a body over a limit is refused by name", async () => {
  const bomb = Buffer.concat(Array(1000).fill(gzipSync(Buffer.alloc(2 ** 24, " "))));
  expect(await post(bomb, GZIP)).toMatchObject({
    status: 413,
    body: { detail: expect.stringContaining("32 MiB") },
  });
  expect((await post(Buffer.alloc(2 ** 25 + 1, " "))).status).toBe(413);
  for (const flood of [`[${"{},".repeat(5e6)}{}]`, "{}\n".repeat(5e6)]) {
    expect((await post(flood)).body.detail).toContain("limit of 200000 events");
  }
  expect((await post("not gzip", GZIP)).status).toBe(400);
});

test("no body gives a 500", async () => {
  const bodies = fc.oneof(
    fc.json(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.string({ unit: fc.constantFrom(...'[]{}",:\\\n1a ') }),
  );
  const paths = [
    "predictions",
    "labels",
    "formats/mlflow",
    "formats/sagemaker?model=m",
    "dead-letters/replay",
    "imports",
  ];
  const answers = await Promise.all(
    fc
      .sample(bodies, { seed: 3, numRuns: 240 })
      .map((body, index) => service.post(`/v1/${paths[index % paths.length]}`, body)),
  );
  expect(answers.filter(({ status }) => status !== 200 && status !== 400)).toEqual([]);
});

test("a flood of bad events gets a bounded answer, and all of them are kept and can be replayed", async () => {
  const { body } = await post(Array(12_000).fill({ model: "flood", score: "x" }));
  expect([body.rejected.length, body.rejected_omitted]).toEqual([10_000, 2000]);
  expect((await letters("flood")).total).toBe(12_000);
  expect(await replay({ all: true, model: "flood" })).toMatchObject({ replayed: 0, remaining: 12_000 });
});

test("dead letters are listed in pages, and a corrected one counts once", async () => {
  await post([1, 2, 3].map((amount) => ({ model: "fix", features: { amount }, score: "high" })));
  const first = await letters("fix", "&limit=2");
  const second = await letters("fix", `&limit=2&cursor=${first.next_cursor}`);
  const all = [...first.dead_letters, ...second.dead_letters];
  expect([first.total, second.next_cursor]).toEqual([3, null]);
  expect(all.map(({ payload }) => JSON.parse(payload).features.amount).sort()).toEqual([1, 2, 3]);
  const [{ id, payload }] = all;
  expect(all[0]).toMatchObject({
    origin: "http 127.0.0.1",
    reason: expect.stringContaining("score"),
    payload_bytes: payload.length,
  });

  expect(await replay({ ids: [id], payload: "{" })).toMatchObject({ replayed: 0, rejected: [{ id }] });
  expect((await service.get(`/v1/dead-letters/${id}`)).payload).toBe(payload);
  const fixed = { ids: [id], payload: { model: "fix", score: 0.9 } };
  await Promise.all([replay(fixed), replay(fixed)]);
  expect(await replay(fixed)).toMatchObject({ replayed: 0, unknown: [id] });
  expect([await count("fix"), (await letters("fix")).total]).toEqual([1, 2]);
  expect((await replay({})).detail).toContain('"ids" or "all"');

  const cli = (...args) => runCli(["dead-letters", ...args, "--url", service.url]);
  const file = writeScratch("fixed.json", '{"model":"fix"}');
  expect(await cli("replay", all[1].id, "--payload", file)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("Replayed 1 letter"),
  });
  expect((await cli("list", "--model", "fix")).stdout).toMatch(/score must be a number.*1 dead letter\./s);
  expect((await cli("replay", "--all", "--model", "fix")).status).toBe(2);
});

test("a record that its baseline cannot name is replayed through its converter once it can", async () => {
  await service.request("PUT", "/v1/models/wide/baseline", "a,b\n1,2\n3,4\n");
  const record = {
    dataframe_split: {
      data: [
        [1, 2, 3],
        [4, 5, 6],
      ],
    },
    predictions: [0, 1],
  };
  expect((await service.post("/v1/formats/mlflow?model=wide", record)).body.detail).toContain(
    "baseline has 2 features",
  );
  await service.request("PUT", "/v1/models/wide/baseline?label=y", "a,y,b,c\n1,0,2,3\n3,1,4,5\n");
  expect(await replay({ all: true, model: "wide" })).toMatchObject({
    replayed: 1,
    accepted: 2,
    remaining: 0,
  });
  expect(await count("wide")).toBe(2);
});

test("KServe's logger is answered 200, and its components are kept apart", async () => {
  for (const component of ["predictor", "transformer"]) {
    for (const [side, body] of [
      ["response", { predictions: [1] }],
      ["request", { instances: [[1, 2]] }],
    ]) {
      const headers = {
        "ce-type": `org.kubeflow.serving.inference.${side}`,
        "ce-id": "a",
        "ce-component": component,
        "ce-inferenceservicename": "served",
        "ce-time": "2024-05-01T10:00:00.123456789Z",
      };
      expect((await service.post("/v1/formats/kserve", body, headers)).status).toBe(200);
    }
  }
  for (const model of ["served", "served-transformer"]) {
    await eventually(async () => (await service.get(`/v1/models/${model}`)).predictions);
    expect(await service.get(`/v1/models/${model}`)).toMatchObject({
      predictions: 1,
      last_prediction_at: "2024-05-01T10:00:00Z",
    });
  }
  const health = { "ce-type": "org.kubeflow.serving.inference.request", "ce-id": "b", "content-type": "" };
  expect((await service.post("/v1/formats/kserve?model=served", "", health)).status).toBe(200);
  expect((await service.post("/v1/formats/kserve", {})).body.detail).toContain("Ce-Type");
});
