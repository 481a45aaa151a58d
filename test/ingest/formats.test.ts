import { describe, expect, test } from "vitest";
import { MINUTE } from "../../src/common/time.js";
import { convert } from "../../src/ingest/formats/convert.js";
import { answerOf } from "../../src/ingest/formats/outputs.js";
import { replayLetters } from "../../src/ingest/replay.js";
import { listDeadLetters } from "../../src/store/repos/dead-letters.js";
import { database, layoutOf, NOW, replica, stored } from "./support.js";

const events = (format, record, model = "iris", layout = layoutOf) =>
  convert(format, record, { model }, layout).map((bytes) => JSON.parse(bytes.toString()));
const tensor = (name, shape, data) => ({ name, shape, data, datatype: "FP32" });
const flowers = [
  { features: { length: 1, width: 2 }, prediction: "a" },
  { features: { length: 3, width: 4 }, prediction: "b" },
];
const answers = { predictions: ["a", "b"] };

describe("conversion", () => {
  test.each([
    [
      {
        instances: [
          [1, 2],
          [3, 4],
        ],
      },
      answers,
    ],
    [{ instances: flowers.map(({ features }) => features) }, answers],
    [{ inputs: { length: [1, 3], width: [2, 4] } }, answers],
    [
      { inputs: [tensor("input-0", [2, 2], [1, 2, 3, 4])] },
      { outputs: [tensor("output-0", [2, 1], ["a", "b"])] },
    ],
    [
      {
        inputs: [
          tensor(
            "input-0",
            [2, 2],
            [
              [1, 2],
              [3, 4],
            ],
          ),
        ],
      },
      { outputs: [tensor("predict", [2], ["a", "b"])] },
    ],
    [{ inputs: [tensor("width", [2], [2, 4]), tensor("length", [2, 1], [1, 3])] }, answers],
  ])("KServe %j", (request, response) => {
    expect(events("kserve", { id: "c", request, response })).toMatchObject(
      flowers.map((each, row) => ({ ...each, id: `c-${row}` })),
    );
  });

  test.each([
    {
      dataframe_split: {
        columns: ["width", "length"],
        data: [
          [2, 1],
          [4, 3],
        ],
      },
    },
    {
      dataframe_split: {
        data: [
          [1, 2],
          [3, 4],
        ],
      },
    },
    { dataframe_records: flowers.map(({ features }) => features) },
  ])("MLflow %j", (request) => {
    expect(events("mlflow", { ...request, ...answers, version: 3 })).toMatchObject(
      flowers.map((each) => ({ ...each, version: "3" })),
    );
  });

  test.each([
    ["text/csv", "CSV", "1,2\r\n3,4\n", 'a\n"b"'],
    ["text/csv; charset=utf-8", "BASE64", "1,2\n3,4", "a,b"],
    ["application/json", "BASE64", "[[1,2],[3,4]]", '["a","b"]'],
    [
      "application/jsonlines",
      "JSON",
      '{"features":[1,2]}\n{"features":[3,4]}',
      '{"predicted_label":"a"}\n{"predicted_label":"b"}',
    ],
  ])("SageMaker %s as %s", (observedContentType, encoding, input, output) => {
    const side = (text) => ({
      observedContentType,
      encoding,
      data: encoding === "BASE64" ? btoa(text) : text,
    });
    const eventMetadata = { eventId: "e", inferenceId: "mine", inferenceTime: "2024-01-01T00:00:00Z" };
    expect(
      events("sagemaker", {
        captureData: { endpointInput: side(input), endpointOutput: side(output) },
        eventMetadata,
      }),
    ).toMatchObject(
      flowers.map((each, row) => ({ ...each, id: `mine-${row}`, timestamp: "2024-01-01T00:00:00Z" })),
    );
  });

  test.each([
    [[0.2, 0.8], { prediction: 1, score: 0.8 }],
    [[0.7, 0.2, 0.1], { prediction: 0, score: [0.7, 0.2, 0.1] }],
    [["cat", 0.9], { prediction: "cat", score: 0.9 }],
    [
      { predicted_label: 1, score: 0.6 },
      { prediction: 1, score: 0.6 },
    ],
    [[12, 40], { prediction: [12, 40] }],
  ])("the answer %j", (answer, expected) => {
    expect(events("mlflow", { instances: [[1, 2]], predictions: [answer] })).toMatchObject([expected]);
  });

  test("a lone number is a score where the baseline has only a score", () => {
    const layout = () => ({ features: [], score: "p" });
    expect(events("mlflow", { instances: [[5, 6]], predictions: [0.3] }, "m", layout)).toEqual([
      { model: "m", version: "", features: { 0: 5, 1: 6 }, score: 0.3 },
    ]);
  });

  test.each(
    [
      [{ instances: [[1, 2, 3]] }, "3 nameless values, but the baseline has 2 features"],
      [
        {
          instances: [
            [1, 2],
            [3, 4],
          ],
          predictions: [1, 2, 3],
        },
        "2 rows, but the response has 3 answers",
      ],
      [{ inputs: [tensor("x", [1e9, 2], [1, 2])] }, "do not fill its shape"],
      [{ instances: [] }, "no rows"],
      [{ instances: Array(200_001).fill(1) }, "limit of 200000 rows"],
    ].map(([record, reason]) => ({ record, reason })),
  )("refuses: $reason", ({ record, reason }) => {
    expect(() => events("mlflow", record)).toThrow(reason);
  });
});

const [one, two] = [await replica(), await replica()];

describe("KServe halves", () => {
  const bodies = {
    request: {
      instances: [
        [1, 2],
        [3, 4],
      ],
    },
    response: answers,
  };
  const half = (model, id, side, body = JSON.stringify(bodies[side])) => ({
    model,
    id,
    side,
    source: "ns/svc/predictor",
    version: "",
    body: Buffer.from(body),
    sentAt: side === "request" ? NOW - 500 : NOW - 400,
  });
  const letters = (model) => listDeadLetters(database, { models: [model] }, 10);

  test("meet once, in any order, repeated, at two replicas at the same time", async () => {
    const ids = Array.from({ length: 12 }, (_, index) => `call${index}`);
    const sends = ids.flatMap((id, index) => {
      const sides =
        index % 2 ? ["request", "response", "request"] : ["response", "request", "response", "request"];
      return sides.map((side, turn) => [one, two][turn % 2].pairs.add(half("race", id, side), NOW + turn));
    });
    await Promise.all(sends);
    await two.pairs.add({ ...half("race", "call0", "request"), sentAt: NOW - 9000 }, NOW + 10);
    await Promise.all([one.pairs.idle(), two.pairs.idle()]);
    await one.pairs.sweep(NOW + 11 * MINUTE);
    const rows = await stored("race");
    expect(rows.map(({ id }) => id)).toEqual(ids.flatMap((id) => [`${id}-0`, `${id}-1`]).sort());
    expect(new Set(rows.map(({ ts }) => ts))).toEqual(new Set([NOW - 500]));
    expect(await letters("race")).toEqual([]);
  });

  test("a lone half becomes a dead letter, which a late partner or a correction clears", async () => {
    const { pairs, records } = await replica();
    for (const id of ["late", "never"]) await pairs.add(half("lone", id, "request"), NOW);
    await pairs.sweep(NOW + 9 * MINUTE);
    expect(await letters("lone")).toEqual([]);
    await pairs.sweep(NOW + 11 * MINUTE);
    expect(await letters("lone")).toMatchObject(
      Array(2).fill({ reason: expect.stringContaining("the response never arrived") }),
    );

    await two.pairs.add(half("lone", "late", "response"), NOW + 12 * MINUTE);
    await two.pairs.idle();
    const [letter, ...others] = await letters("lone");
    expect(others).toEqual([]);
    const correction = Buffer.from(JSON.stringify({ ...JSON.parse(atob(letter.payload)), response: null }));
    expect(await replayLetters(database, records, { ids: [letter.id], correction }, NOW)).toMatchObject({
      replayed: 1,
      accepted: 2,
    });
    expect((await stored("lone")).map(({ id, prediction }) => id + prediction)).toEqual([
      "late-0a",
      "late-1b",
      "never-0",
      "never-1",
    ]);
  });

  test("a sweep finishes a pair whose conversion was interrupted", async () => {
    const { pairs, records } = await replica();
    records.accept = () => Promise.reject(new Error("interrupted"));
    for (const side of ["request", "response"]) await pairs.add(half("crash", "c", side), NOW);
    await pairs.idle();
    expect(await stored("crash")).toEqual([]);
    await (await replica()).pairs.sweep(NOW + 11 * MINUTE);
    expect(await stored("crash")).toHaveLength(2);
  });

  test("the logger does not wait for a join, and a stop does", async () => {
    const { pairs, records } = await replica();
    const accept = records.accept.bind(records);
    let release = null;
    const held = new Promise((resolve) => {
      release = resolve;
    });
    records.accept = (...args) => held.then(() => accept(...args));
    for (const id of ["a", "b"])
      for (const side of ["request", "response"]) await pairs.add(half("held", id, side), NOW);
    expect(await stored("held")).toEqual([]);
    release();
    await pairs.startSweeping().stop();
    expect(await stored("held")).toHaveLength(4);
  });

  test("calls that ask for no prediction leave neither rows nor dead letters", async () => {
    const calls = {
      ready: ["", '{"name": "iris", "ready": true}'],
      metadata: ["", '{"name": "iris", "inputs": [], "outputs": []}'],
      metrics: ["", "# HELP requests_total"],
      notFound: [""],
      index: ['{"ready": true}', '[{"name": "iris"}]'],
      load: ["{}", ""],
      explain: [JSON.stringify(bodies.request), '{"explanations": [[0.1, 0.2]]}'],
    };
    for (const [id, sides] of Object.entries(calls)) {
      for (const [index, body] of sides.entries())
        await one.pairs.add(half("other", id, ["request", "response"][index], body), NOW);
    }
    await one.pairs.add(half("answered", "a", "request", ""), NOW);
    await one.pairs.add(half("answered", "a", "response"), NOW);
    await one.pairs.idle();
    await (await replica()).pairs.sweep(NOW + 11 * MINUTE);
    expect([await stored("other"), await letters("other")]).toEqual([[], []]);
    expect(await letters("answered")).toHaveLength(1);
  });

  test("a body that is not JSON is kept, with its partner", async () => {
    await one.pairs.add(half("binary", "b", "request", "\0\x01"), NOW);
    await one.pairs.add(half("binary", "b", "response"), NOW);
    await one.pairs.idle();
    const [letter] = await letters("binary");
    expect(letter.reason).toContain("the request is not JSON");
    expect(JSON.parse(atob(letter.payload))).toEqual({
      id: "b",
      request: { base64: "AAE=" },
      response: answers,
    });
  });
});

test("a platform's answer of labels with scores is a class with probabilities", () => {
  const answer = [
    { label: "a", score: 0.25 },
    { label: "b", score: 0.75 },
  ];
  expect(answerOf(answer, {})).toEqual({ prediction: "b", score: { a: 0.25, b: 0.75 } });
  expect(answerOf({ label: "b", scores: answer }, {}).score).toEqual({ a: 0.25, b: 0.75 });
});
