import { afterAll, beforeAll, expect, test } from "vitest";
import { convert } from "../../src/ingest/formats/convert.js";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const AT = "2026-03-02T10:00:00Z";
const ROWS = [
  { amount: 1.5, tenure: 2 },
  { amount: 3.5, tenure: 4 },
];
let service = null;

const converted = (request, response) =>
  convert("kserve", { request, response }, { model: "m" }, () => ({ features: ["amount", "tenure"] })).map(
    (bytes) => JSON.parse(bytes),
  );
const load = (model, ...args) =>
  runCli(["import", ...args, "--model", model, "--no-wait", "--url", service.url]);
const exported = async (model) =>
  (await (await fetch(`${service.url}/v1/models/${model}/export?from=2026-01-01`)).text())
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

beforeAll(async () => {
  const baseline = writeScratch("train.csv", "1,1.5,2\n0,3.5,4\n");
  service = await startService({
    models: {
      captured: { baseline, read: { names: ["label", "amount", "tenure"] }, columns: { label: "label" } },
    },
  });
});
afterAll(() => service.stop());

test.for([
  [
    "named",
    {
      names: ["tenure", "amount"],
      ndarray: [
        [2, 1.5],
        [4, 3.5],
      ],
    },
  ],
  [
    "nameless",
    {
      names: [],
      ndarray: [
        [1.5, 2],
        [3.5, 4],
      ],
    },
  ],
  ["tensor", { tensor: { shape: [2, 2], values: [1.5, 2, 3.5, 4] } }],
])("Seldon's %s rows are read, with their classes' probabilities", ([, data]) => {
  const ndarray = [
    [0.9, 0.1],
    [0.2, 0.8],
  ];
  const answered = (names) => converted({ data }, { data: { names, ndarray } });
  expect(answered(["t:0", "t:1"])).toMatchObject([
    { features: ROWS[0], prediction: 0, score: 0.1 },
    { features: ROWS[1], prediction: 1, score: 0.8 },
  ]);
  expect(answered(["ok", "fraud"])[1]).toMatchObject({ prediction: "fraud", score: 0.8 });
});

test("one row of lists is not taken for columns", () => {
  expect(converted({ basket: [1, 2, 3] }, { score: 0.4 })).toMatchObject([
    { features: { basket: [1, 2, 3] } },
  ]);
});

test("Seldon's logger is paired by its request id", async () => {
  const bodies = {
    response: { data: { ndarray: [7] } },
    request: { data: { names: ["amount"], ndarray: [[1.5]] } },
  };
  for (const [side, body] of Object.entries(bodies)) {
    const headers = {
      "ce-type": `io.seldon.serving.inference.${side}`,
      "ce-id": side,
      "ce-requestid": "r1",
      "ce-modelid": "seldon",
      "ce-endpoint": "canary",
      "ce-time": AT,
    };
    expect((await service.post("/v1/formats/seldon", body, headers)).status).toBe(200);
  }
  await eventually(async () => (await service.get("/v1/models/seldon")).predictions);
  expect(await exported("seldon")).toMatchObject([
    { id: "r1", version: "canary", features: { amount: 1.5 }, prediction: "7" },
  ]);
});

test("a headerless baseline, a columnar capture and its ground truth come together", async () => {
  expect((await service.get("/v1/models/captured")).baseline.rows).toBe(2);
  const side = (body) => ({ encoding: "JSON", data: JSON.stringify(body) });
  const captureData = {
    endpointInput: side({ amount: [1.5, 3.5], tenure: [2, 4] }),
    endpointOutput: side([5, 6]),
  };
  const capture = { captureData, eventMetadata: { eventId: "e", inferenceTime: AT } };
  const truth = {
    groundTruthData: { data: "6", encoding: "CSV" },
    eventMetadata: { eventId: "e-1" },
    eventVersion: "0",
  };
  await load(
    "captured",
    writeScratch("capture.jsonl", JSON.stringify(capture)),
    "--labels",
    writeScratch("truth.jsonl", JSON.stringify(truth)),
  );
  expect(await exported("captured")).toMatchObject([
    { features: ROWS[0], prediction: "5" },
    { features: ROWS[1], prediction: "6", label: "6" },
  ]);
});

test("names do not turn a file's own header into a row", async () => {
  const body = "1.5,2\n3.5,4\n".repeat(20);
  const files = [
    "--reference",
    writeScratch("a.csv", body),
    "--current",
    writeScratch("b.csv", `y,x\n${body}`),
  ];
  const { findings } = JSON.parse((await runCli(["check", "--json", ...files, "--names", "x,y"])).stdout);
  expect(findings.find(({ detector, subject }) => detector === "drift" && subject === "x")).toMatchObject({
    rows: 40,
  });
});

test("an inference table gives each call's rows, its failures, and its unreadable calls as rejects", async () => {
  const call = (id, more) => ({
    databricks_request_id: id,
    timestamp_ms: Date.parse(AT),
    status_code: 200,
    execution_time_ms: 20,
    request: JSON.stringify({ dataframe_records: ROWS }),
    response: JSON.stringify({ predictions: [0, 1] }),
    ...more,
  });
  const table = toCsv([
    call("a", { execution_time_ms: "n/a" }),
    call("b", { status_code: 500, response: "oops" }),
    call("c", { request: "{" }),
  ]);
  expect(
    (
      await load(
        "bricks",
        writeScratch("table.csv", table.replace("databricks_request_id", "Databricks Request ID")),
      )
    ).stdout,
  ).toContain("4 predictions, 0 labels, 1 rejected");
  expect(await exported("bricks")).toMatchObject(
    ROWS.map((features, index) => ({ id: `a-${index}`, timestamp: AT, features, prediction: String(index) })),
  );
});
