import { z } from "zod";
import { groupBy } from "../common/collections.js";
import { MANIFEST } from "../common/manifest.js";
import { labelSchema, predictionSchema } from "../ingest/event-schema.js";
import { NAMED_ANSWERS } from "./answers.js";
import { type Route, route } from "./route.js";

type JsonSchema = z.core.JSONSchema.BaseSchema;

const PATH_PARAMETER = /:(\w+)/g;

const problemSchema = z.looseObject({
  type: z.string().describe("Always about:blank."),
  title: z.string().describe("The status, in words."),
  status: z.int().min(400).max(599),
  detail: z.string().describe("The cause, for a person to read."),
});

/** Schemas that get a name, and are referred to by it. */
const NAMED = new Map<unknown, string>([
  [predictionSchema, "Prediction"],
  [labelSchema, "Label"],
  [problemSchema, "Problem"],
  ...NAMED_ANSWERS,
]);

const referenceTo = (name: string): JsonSchema => ({ $ref: `#/components/schemas/${name}` });

/** What a caller writes, before any transformation. */
function toJsonSchema(schema: z.ZodType, referring = true): JsonSchema {
  const { $schema: _, ...converted } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      const name = referring && NAMED.get(zodSchema);
      if (!name) return;
      for (const keyword of Object.keys(jsonSchema)) delete jsonSchema[keyword];
      Object.assign(jsonSchema, referenceTo(name));
    },
  });
  return converted;
}

function parametersIn(place: "query" | "header", object: z.ZodType | undefined): object[] {
  const { properties = {}, required = [] } = object ? toJsonSchema(object) : {};
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = property as JsonSchema;
    return { name, in: place, required: required.includes(name), description, schema };
  });
}

function requestBodyOf({ body, documentation }: Route): object | undefined {
  const types = body ? { "application/json": body } : documentation?.takes;
  if (!types) return undefined;
  const content = Object.entries(types).map(([type, schema]) => [
    type,
    schema ? { schema: toJsonSchema(schema) } : {},
  ]);
  // An empty body is read as {}.
  return { required: !body?.safeParse({}).success, content: Object.fromEntries(content) };
}

/** `POST /v1/models/:model/retrain` is `postModelsByModelRetrain`. */
function operationIdOf({ method, path }: Route): string {
  const words =
    path
      .replace(/^\/v1/, "")
      .replace(PATH_PARAMETER, "by/$1")
      .match(/[a-z0-9]+/gi) ?? [];
  return method + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
}

function operationOf(described: Route): object {
  const { path, summary, scope, query, documentation } = described;
  const inPath = [...path.matchAll(PATH_PARAMETER)].map(([, name]) => ({
    name,
    in: "path",
    required: true,
    schema: { type: "string" },
  }));
  const gives = documentation?.gives ?? ["application/json"];
  const answer = documentation?.answer ? { schema: toJsonSchema(documentation.answer) } : {};
  const problem = { $ref: "#/components/responses/Problem" };
  return {
    operationId: operationIdOf(described),
    summary,
    tags: [/^\/v1\/([\w-]+)/.exec(path)?.[1] ?? "service"],
    security: scope === "public" ? [] : [{ bearer: [scope] }, { basic: [scope] }],
    parameters: [
      ...inPath,
      ...parametersIn("query", query),
      ...parametersIn("header", documentation?.headers),
    ],
    requestBody: requestBodyOf(described),
    responses: {
      "2XX": { description: "Success.", content: Object.fromEntries(gives.map((type) => [type, answer])) },
      "4XX": problem,
      "5XX": problem,
    },
  };
}

function describeApi(routes: readonly Route[]): object {
  const paths = [...groupBy(routes, ({ path }) => path.replace(PATH_PARAMETER, "{$1}"))].map(
    ([path, served]) => [path, Object.fromEntries(served.map((each) => [each.method, operationOf(each)]))],
  );
  const { version, description, license } = MANIFEST;
  const schemas = [...NAMED].map(([schema, name]) => [name, toJsonSchema(schema as z.ZodType, false)]);
  return {
    openapi: "3.1.0",
    info: { title: "Driftwarden", version, description, license: { name: license, identifier: license } },
    paths: Object.fromEntries(paths),
    components: {
      schemas: Object.fromEntries(schemas),
      responses: {
        Problem: {
          description: "An RFC 9457 problem document. After 429 or 503, send the request again.",
          content: { "application/problem+json": { schema: referenceTo("Problem") } },
        },
      },
      securitySchemes: {
        bearer: {
          type: "http",
          scheme: "bearer",
          description:
            "One of server.tokens, or the token of a sign-in. Not needed if the service has neither.",
        },
        basic: {
          type: "http",
          scheme: "basic",
          description: "The same token as the password, with any user name.",
        },
      },
    },
  };
}

/** `routes` is called on first use, since the list that it gives holds this route too. */
export function openApiRoute(routes: () => readonly Route[]): Route {
  let document: object | undefined;
  return route(
    { method: "get", path: "/openapi.json", summary: "This API, as OpenAPI 3.1", scope: "public" },
    async () => {
      document ??= describeApi(routes());
      return document;
    },
  );
}
