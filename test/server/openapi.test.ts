import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { ROUTES } from "../../src/server/app.js";
import { startService } from "../support/service.js";

const token = "a-token-for-this-test-only";
const service = await startService({ server: { tokens: { tester: { token, scopes: ["admin"] } } } });
const document = await service.get("/openapi.json");
const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
);

const ajv = new Ajv2020({ strict: false, validateFormats: false });
const compile = (schema) => ajv.compile({ ...schema, components: document.components });

test("the document is valid OpenAPI 3.1, and needs no token", async () => {
  const validator = new Validator();
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
  expect(validator.version).toBe("3.1");
  // That leaves the schemas inside it unchecked, and Ajv refuses a bad one or a broken reference.
  for (const { parameters, requestBody, responses } of operations) {
    const bodies = Object.values({ ...requestBody?.content });
    const answers = Object.values(responses["2XX"].content);
    for (const { schema } of [...parameters, ...bodies, ...answers]) compile(schema ?? {});
  }
});

test("it has each route once, with its parameters and scope", () => {
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(ROUTES.length);
  for (const { path, parameters } of operations) {
    const named = parameters.filter((parameter) => parameter.in === "path").map(({ name }) => `{${name}}`);
    expect(named).toEqual(path.match(/\{\w+\}/g) ?? []);
    expect(path).toMatch(/^[\w/{}.-]+$/);
  }
  expect(document.paths["/healthz"].get.security).toEqual([]);
  expect(document.paths["/v1/alerts"].get).toMatchObject({
    security: [{ bearer: ["read"] }, { basic: ["read"] }],
    parameters: expect.arrayContaining([
      expect.objectContaining({
        name: "limit",
        in: "query",
        required: false,
        schema: expect.objectContaining({ maximum: 1000 }),
      }),
    ]),
  });
});

test("every route that reads a body describes it", () => {
  const silent = operations.filter(
    ({ method, requestBody }) => ["post", "put"].includes(method) && !requestBody,
  );
  expect(silent.map(({ path }) => path)).toEqual([
    "/v1/imports/{id}/finish",
    "/v1/deliveries/{id}/retry",
    "/v1/sign-in",
  ]);
  expect(document.paths["/v1/silences"].post.requestBody.required).toBe(true);
  expect(document.paths["/v1/responder/pause"].post.requestBody.required).toBe(false);
});

test.each([
  ["/v1/predictions", { model: "m", id: 1, features: { age: null }, score: { a: 0.5 }, error: null }, true],
  ["/v1/predictions", [{ model: "m" }], true],
  ["/v1/predictions", { features: {} }, false],
  ["/v1/predictions", { model: "m", features: [1] }, false],
  ["/v1/labels", { model: "m", id: "a", label: true }, true],
  ["/v1/labels", { model: "m", id: "a" }, false],
  ["/v1/silences", { model: "m", duration: "2h", reason: "why" }, true],
  ["/v1/silences", { model: "m", duration: "2h", reason: "why", extra: 1 }, false],
  ["/v1/imports", { name: "log.csv" }, false],
])("its schema and the service agree on %s %j", async (path, body, good) => {
  const { requestBody } = document.paths[path].post;
  const answer = await service.post(path, body, { authorization: `Bearer ${token}` });
  expect([compile(requestBody.content["application/json"].schema)(body), answer.status < 300]).toEqual([
    good,
    good,
  ]);
  if (good) return;
  const [type] = answer.headers.get("content-type").split(";");
  expect(compile(document.components.responses.Problem.content[type].schema)(answer.body)).toBe(true);
});
