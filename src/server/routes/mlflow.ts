import { createHmac, randomUUID, timingSafeEqual } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { z } from "zod";
import { MINUTE, SECOND } from "../../common/time.js";
import { parseModelUri } from "../../config/mlflow.js";
import { parseBytes } from "../../ingest/json.js";
import { REGISTRY_EVENTS } from "../../mlflow/records.js";
import { changes, saveState } from "../../store/repos/state.js";
import { bodyChunks } from "../body.js";
import { Problem } from "../problem.js";
import { checked, type Route, route } from "../route.js";

const BODY_BYTES = 2 ** 20;
const TOLERANCE = 5 * MINUTE;

const event = z.object({ data: z.object({ name: z.string().optional() }) });

function isSignedWith(secret: string, signature: string, preamble: string, body: Buffer): boolean {
  const digest = createHmac("sha256", secret).update(preamble).update(body).digest("base64");
  const [expected, offered] = [Buffer.from(`v1,${digest}`), Buffer.from(signature)];
  return expected.length === offered.length && timingSafeEqual(expected, offered);
}

export const mlflowRoute: Route = route(
  {
    method: "post",
    path: "/v1/mlflow/events",
    summary: "A change in MLflow's registry, signed by MLflow",
    // The signature stands in for a token.
    scope: "public",
    // What follows from it writes its own entries.
    audited: false,
    documentation: {
      takes: { "application/json": event },
      headers: z.object({
        "X-MLflow-Signature": z.string(),
        "X-MLflow-Timestamp": z.string(),
        "X-MLflow-Delivery-Id": z.string(),
      }),
    },
  },
  async ({ config, store, request, now }) => {
    const header = (name: string): string => request.get(`x-mlflow-${name}`) ?? "";
    if (!(Math.abs(now - Number(header("timestamp")) * SECOND) <= TOLERANCE))
      throw new Problem(
        401,
        "X-MLflow-Timestamp is missing, or more than five minutes from this service's clock.",
      );
    const body = await buffer(bodyChunks(request, BODY_BYTES));
    const preamble = `${header("delivery-id")}.${header("timestamp")}.`;
    const signers = Object.entries(config.models).filter(
      ([, { mlflow }]) =>
        mlflow?.webhook_secret && isSignedWith(mlflow.webhook_secret, header("signature"), preamble, body),
    );
    if (signers.length === 0)
      throw new Problem(401, "The signature matches no model's mlflow.webhook_secret.");
    const { name } = checked(event, parseBytes(body), "body").data;
    const models = signers
      .filter(([, { mlflow }]) => parseModelUri(mlflow?.model ?? "")?.name === name)
      .map(([model]) => model);
    // Events can come late and out of order, so one only prompts a look at the registry.
    const records = models.map((model) => ({ id: model, model, created_at: 0, nonce: randomUUID() }));
    if (records.length > 0) await saveState(store.queries, changes(REGISTRY_EVENTS, records));
    return { models };
  },
);
