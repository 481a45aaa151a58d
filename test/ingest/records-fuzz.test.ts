import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { splitEvents } from "../../src/ingest/batch.js";
import { labelOfGroundTruth } from "../../src/ingest/formats/ground-truth.js";
import { damaged, fuzzing } from "../support/fuzz.js";
import { NOW, replica } from "./support.js";

const { records } = await replica();
const AT_ONCE = 100;
const PIECES = [
  ...'[]{}",:\\\n-0.9',
  ...["null", "true", "NaN", "1e999", "-1", "[]", "{}", "\\u0000", "\\ud800", '"__proto__":1,'],
  ...['{"toString":1}', '{"toString":1},', '"toString":1,', "[[1]],", "null,"],
];

const prediction = {
  model: "iris",
  version: 7,
  id: "a",
  timestamp: NOW,
  features: { length: 1.5, kind: "é", home: { town: null }, tags: [1, "b"] },
  attributes: { pod: "p" },
  prediction: "a",
  score: { a: 0.75, b: 0.25 },
  latency_ms: 4,
  metrics: { cost: 1 },
  embeddings: { text: [0.5, 1] },
  attributions: { length: 0.1 },
};
const label = { model: "iris", id: 1, label: "a", timestamp: "2024-03-02T10:15:00+01:00" };
const tensor = (name, shape, data) => ({ name, shape, data, datatype: "FP32" });
const side = (encoding, observedContentType, data) => ({ encoding, observedContentType, data });
const capture = (endpointInput, endpointOutput) => ({
  captureData: { endpointInput, endpointOutput },
  eventMetadata: { eventId: "e", inferenceTime: "2024-03-02T10:15:00Z" },
});
const exchange = (request, response) => ({ id: "c", request, response });

const SAMPLES = {
  predictions: ["prediction", "event", [prediction, [prediction, { model: "iris" }]]],
  labels: ["label", "event", [label, [label, label]]],
  "SageMaker's ground truth": [
    "label",
    "event",
    [{ groundTruthData: { data: "MQ==", encoding: "BASE64" }, eventMetadata: { eventId: "e" } }],
    labelOfGroundTruth,
  ],
  "KServe's records": [
    "prediction",
    "kserve",
    [
      exchange({ instances: [[1, 2]] }, { predictions: [[0.25, 0.75]] }),
      exchange({ inputs: [tensor("in", [2, 2], [1, 2, 3, 4])] }, { outputs: [tensor("out", [2], [0, 1])] }),
    ],
  ],
  "Seldon's records": [
    "prediction",
    "kserve",
    [
      exchange(
        { data: { names: ["length", "width"], ndarray: [[1, 2]] } },
        { data: { names: ["t:0", "t:1"], tensor: { shape: [1, 2], values: [0.25, 0.75] } } },
      ),
    ],
  ],
  "MLflow's records": [
    "prediction",
    "mlflow",
    [
      { dataframe_split: { columns: ["length", "width"], data: [[1, 2]] }, predictions: [1] },
      { id: 1, dataframe_records: [{ length: 1, width: 2 }], predictions: [{ label: "a" }] },
    ],
  ],
  "SageMaker's records": [
    "prediction",
    "sagemaker",
    [
      capture(side("CSV", "text/csv", "1,2\n3,4"), side("BASE64", "text/csv", btoa("0.5\n0.25"))),
      capture(
        side("JSON", "application/json", '{"instances":[[1,2]]}'),
        side("JSON", "application/json", "[1]"),
      ),
    ],
  ],
};

/** A parsed sample with one of its values replaced, which damaged bytes seldom give. */
function misshapen(samples) {
  const odd = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom(-1, 0.5, 1e308, 2 ** 32, "", { toString: 1, valueOf: 1 }, [{ toString: 1 }], [[]]),
  );
  return fc.tuple(fc.constantFrom(...samples), fc.noBias(fc.nat()), odd).map(([sample, place, value]) => {
    let count = 0;
    JSON.stringify(sample, (_, each) => ++count && each);
    let left = place % count;
    return Buffer.from(JSON.stringify(sample, (_, each) => (left-- === 0 ? value : each)));
  });
}

function split(body) {
  try {
    return splitEvents(body);
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return [];
  }
}

test.for(Object.entries(SAMPLES))(
  "%s, however damaged, are stored or refused with a named cause",
  async ([, [kind, format, samples, prepare = (bytes) => bytes]]) => {
    const texts = samples.map((sample) => JSON.stringify(sample));
    const bodies = fc.sample(fc.oneof(damaged(texts, PIECES), misshapen(samples)), fuzzing(0.3));
    const totals = { accepted: 0, rejected: 0 };
    while (bodies.length > 0) {
      const envelopes = bodies
        .splice(0, AT_ONCE)
        .flatMap(split)
        .map((bytes) => ({ bytes: prepare(bytes), format, model: "iris", origin: "" }));
      const { accepted, rejected } = await records.accept(kind, envelopes, NOW);
      // These are the words for an error that no parser meant to throw.
      const unnamed = rejected.filter(({ reason }) => reason.startsWith("cannot be read"));
      expect(unnamed.map(({ index, reason }) => `${reason}: ${envelopes[index].bytes}`)).toEqual([]);
      expect(accepted + rejected.length).toBeGreaterThanOrEqual(envelopes.length);
      totals.accepted += accepted;
      totals.rejected += rejected.length;
    }
    expect(Math.min(totals.accepted, totals.rejected)).toBeGreaterThan(0);
  },
);
