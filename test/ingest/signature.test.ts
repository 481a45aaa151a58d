import { expect, test } from "vitest";
import { configSchema } from "../../src/config/schema.js";
import { Admission } from "../../src/ingest/admission.js";
import { withSignatureCheck } from "../../src/ingest/signature.js";

test.for([
  ["double", { x: 1 }, undefined],
  ["double", { x: null }, undefined],
  ["double", { x: "1" }, '"x" is not of type double'],
  ["double", {}, '"x" is missing'],
  ["long", { x: null }, '"x" is missing'],
  ["long", { x: 1.5 }, '"x" is not of type long'],
  ["long", { x: "9007199254740993" }, undefined],
  ["integer", { x: 2 ** 31 }, '"x" is not of type integer'],
  ["string", { x: 7 }, '"x" is not of type string'],
  ["boolean", { x: false, extra: 1 }, undefined],
  ["datetime", { x: "1961-04-12" }, undefined],
  ["datetime", { x: "soon" }, '"x" is not of type datetime'],
  ["any", { x: [1] }, undefined],
])("a %s input, given %j", ([type, features, fault]) => {
  const inputs = [
    { name: "x", type, required: true },
    { name: "optional", type, required: false },
  ];
  const row = withSignatureCheck({ metrics: { cost: 2 } }, { features }, inputs);
  expect(row.metrics).toEqual({ cost: 2, signature_mismatch: fault ? 1 : 0 });
  expect(row.attributes?.signature_faults).toBe(fault);
});

test("an input may be nested, or an embedding", () => {
  const inputs = [
    { name: "user.age", type: "long", required: true },
    { name: "text", type: "array", required: true },
  ];
  const event = { features: { user: { age: 3 } }, embeddings: { text: [1] } };
  expect(withSignatureCheck({}, event, inputs).metrics.signature_mismatch).toBe(0);
});

test("private columns and unknown versions are not checked", () => {
  const privacy = { drop: ["a"], hash: ["b"], key: "k".repeat(16) };
  const admission = new Admission(configSchema.parse({ models: { m: { privacy } } }), []);
  const inputs = ["a", "b", "c"].map((name) => ({ name, type: "long", required: true }));
  admission.signatures = new Map([["m", new Map([["1", inputs]])]]);
  expect([admission.inputsOf("m", "1"), admission.inputsOf("m", "2")]).toEqual([[inputs[2]], []]);
});
