import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { InputError } from "../../common/errors.js";
import type { Side } from "../../ingest/formats/kserve.js";
import type { KserveEvent } from "../../ingest/kserve-pairs.js";
import { LIMITS } from "../../ingest/limits.js";
import { isPrivate } from "../../ingest/privacy.js";
import { parseTimestamp } from "../../ingest/timestamp.js";
import { assertMayTouch } from "../access.js";
import { type Call, type Route, route } from "../route.js";
import { batchesOf, ingestBody } from "./events.js";

const name = z.string().min(1).max(LIMITS.nameLength).optional();

export const targetSchema = z.object({
  model: name.describe("The model, for records that name none."),
  version: name.describe("The model version, for records that name none."),
});

const SIDES = new Map<string | undefined, Side>([
  ["org.kubeflow.serving.inference.request", "request"],
  ["org.kubeflow.serving.inference.response", "response"],
]);

const cloudEventHeaders = z.object({
  "Ce-Type": z.enum([...SIDES.keys()].map(String)),
  "Ce-Id": z.string().describe("The same for a request and its response."),
  "Ce-Inferenceservicename": z.string().optional().describe("The model, unless `model` names one."),
  "Ce-Namespace": z.string().optional(),
  "Ce-Component": z.string().optional().describe("By default, predictor."),
  "Ce-Time": z.string().optional(),
});

type LoggerCall = Call<z.output<typeof targetSchema>, unknown>;
type Half = Omit<KserveEvent, "body">;

/** `parent` is the model that a component belongs to. */
function assertMayPair({ caller, config }: LoggerCall, model: string, parent = model): void {
  assertMayTouch(caller, model);
  if ([model, parent].some((each) => isPrivate(settingsOf(config, each).privacy)))
    throw new InputError("This model has private columns, and half of a call would be stored as it came.");
}

function sentAtOf({ request, now }: LoggerCall): number {
  const time = parseTimestamp(request.get("ce-time") ?? "");
  return time !== null && time <= now + LIMITS.future ? time : now;
}

function kserveHalfOf(call: LoggerCall): Half {
  const { request, query: target } = call;
  const [side, id] = [SIDES.get(request.get("ce-type")), request.get("ce-id")];
  if (!side) throw new InputError(`The Ce-Type header must be ${[...SIDES.keys()].join(" or ")}.`);
  if (!id) throw new InputError("The Ce-Id header is required.");
  const service = request.get("ce-inferenceservicename");
  const model = target.model ?? service;
  if (!model) throw new InputError("Name the model with ?model= or the Ce-Inferenceservicename header.");
  const component = request.get("ce-component") || "predictor";
  // A transformer logs the same call with other inputs, which must not be mixed with the predictor's.
  const loggedAs = component === "predictor" ? model : `${model}-${component}`;
  assertMayPair(call, loggedAs, model);
  return {
    side,
    id,
    source: [request.get("ce-namespace"), service, component].filter(Boolean).join("/"),
    model: loggedAs,
    version: target.version ?? "",
    sentAt: sentAtOf(call),
  };
}

const SELDON_SIDES = new Map<string | undefined, Side>([
  ["io.seldon.serving.inference.request", "request"],
  ["io.seldon.serving.inference.response", "response"],
]);

const seldonHeaders = z.object({
  "Ce-Type": z.enum([...SELDON_SIDES.keys()].map(String)),
  "Ce-Requestid": z.string().describe("The same for a request and its response."),
  "Ce-Modelid": z.string().optional().describe("The model, unless `model` names one."),
  "Ce-Endpoint": z.string().optional().describe("The predictor: the version, unless `version` names one."),
  "Ce-Time": z.string().optional(),
});

function seldonHalfOf(call: LoggerCall): Half {
  const { request, query: target } = call;
  const [side, id] = [SELDON_SIDES.get(request.get("ce-type")), request.get("ce-requestid")];
  if (!side) throw new InputError(`The Ce-Type header must be ${[...SELDON_SIDES.keys()].join(" or ")}.`);
  if (!id) throw new InputError("The Ce-Requestid header is required.");
  const [node, predictor] = [request.get("ce-modelid"), request.get("ce-endpoint")];
  const model = target.model ?? node;
  if (!model) throw new InputError("Name the model with ?model= or the Ce-Modelid header.");
  assertMayPair(call, model);
  const source = [request.get("ce-namespace"), predictor, node].filter(Boolean).join("/");
  return { side, id, source, model, version: target.version ?? predictor ?? "", sentAt: sentAtOf(call) };
}

function loggerRoute(
  format: string,
  logger: string,
  headers: z.ZodObject,
  halfIn: (call: LoggerCall) => Half,
): Route {
  return route(
    {
      method: "post",
      path: `/v1/formats/${format}`,
      teams: true,
      summary: `Store a request or response from ${logger}'s logger`,
      scope: "ingest",
      loggers: true,
      audited: false,
      query: targetSchema,
      documentation: { takes: { "application/json": null }, headers },
    },
    async (call) => {
      const { request, budget, pairs, now } = call;
      const half = halfIn(call);
      await budget.withBody(request, (body) => pairs.add({ ...half, body }, now));
      return { status: "ok" };
    },
  );
}

function recordRoute(
  format: "sagemaker" | "mlflow",
  summary: string,
  query: z.ZodType<z.output<typeof targetSchema>>,
): Route {
  const documentation = { takes: batchesOf(z.looseObject({})) };
  return route(
    {
      method: "post",
      path: `/v1/formats/${format}`,
      teams: true,
      summary,
      scope: "ingest",
      audited: false,
      query,
      documentation,
    },
    (call) => ingestBody(call, "prediction", { format, ...call.query }),
  );
}

export const formatRoutes: Route[] = [
  loggerRoute("kserve", "KServe", cloudEventHeaders, kserveHalfOf),
  loggerRoute("seldon", "Seldon Core 1", seldonHeaders, seldonHalfOf),
  recordRoute("sagemaker", "Store SageMaker data-capture records", targetSchema.required({ model: true })),
  recordRoute("mlflow", "Store MLflow requests with their predictions", targetSchema),
];
