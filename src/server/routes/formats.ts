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

function halfOf({
  request,
  query: target,
  config,
  caller,
  now,
}: Call<z.output<typeof targetSchema>, unknown>): Omit<KserveEvent, "body"> {
  const [side, id] = [SIDES.get(request.get("ce-type")), request.get("ce-id")];
  if (!side) throw new InputError(`The Ce-Type header must be ${[...SIDES.keys()].join(" or ")}.`);
  if (!id) throw new InputError("The Ce-Id header is required.");
  const service = request.get("ce-inferenceservicename");
  const model = target.model ?? service;
  if (!model) throw new InputError("Name the model with ?model= or the Ce-Inferenceservicename header.");
  const component = request.get("ce-component") || "predictor";
  // A transformer logs the same call with other inputs, which must not be mixed with the predictor's.
  const loggedAs = component === "predictor" ? model : `${model}-${component}`;
  assertMayTouch(caller, loggedAs);
  if ([model, loggedAs].some((each) => isPrivate(settingsOf(config, each).privacy)))
    throw new InputError(
      "This model has private columns, and half of a KServe pair would be stored as it came.",
    );
  const time = parseTimestamp(request.get("ce-time") ?? "");
  return {
    side,
    id,
    source: [request.get("ce-namespace"), service, component].filter(Boolean).join("/"),
    model: loggedAs,
    version: target.version ?? "",
    sentAt: time !== null && time <= now + LIMITS.future ? time : now,
  };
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
  route(
    {
      method: "post",
      path: "/v1/formats/kserve",
      teams: true,
      summary: "Store a request or response from KServe's logger",
      scope: "ingest",
      audited: false,
      query: targetSchema,
      documentation: { takes: { "application/json": null }, headers: cloudEventHeaders },
    },
    async (call) => {
      const { request, budget, pairs, now } = call;
      const half = halfOf(call);
      await budget.withBody(request, (body) => pairs.add({ ...half, body }, now));
      return { status: "ok" };
    },
  ),
  recordRoute("sagemaker", "Store SageMaker data-capture records", targetSchema.required({ model: true })),
  recordRoute("mlflow", "Store MLflow requests with their predictions", targetSchema),
];
