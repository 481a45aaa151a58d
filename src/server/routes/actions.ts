import { randomUUID } from "node:crypto";
import { z } from "zod";
import { digest } from "../../common/digest.js";
import { quoted } from "../../common/text.js";
import { ACTION_TYPES, type ActionType } from "../../config/action-types.js";
import { LIMITS } from "../../ingest/limits.js";
import { ACTION_STATUSES, ACTIONS, type Action, publicAction } from "../../responder/actions/action.js";
import { loadState } from "../../store/repos/state.js";
import { assertMayTouch, visibleModels } from "../access.js";
import { actorOf, by } from "../actor.js";
import { assertWatched, command, findAction } from "../commands.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";

const reason = z.string().trim().max(1000).default("").describe("Why.");
const version = z.union([z.string().min(1).max(LIMITS.nameLength), z.int()]).optional();

const requestBody = z.strictObject({
  by,
  reason,
  version: version.describe("The version to fall back to, roll back from, or promote."),
  force: z
    .boolean()
    .default(false)
    .describe("Overrides the cooldown, and the refusal to train on broken data."),
  idempotency_key: z.string().min(1).max(255).optional().describe("Or the Idempotency-Key header."),
});

const reportBody = z.strictObject({
  by,
  reason,
  status: z.enum(["succeeded", "failed"]),
  version: version.describe("The version that the pipeline produced."),
});

const filters = z.object({
  model: z.string().optional().describe("Only this model's."),
  status: z.enum(ACTION_STATUSES).optional(),
  ...paging,
});

/** A refusal is a 409 with its reason. With no action yet, no evaluator has taken the command up. */
function answer({ response }: Call<unknown, unknown>, id: string, action: Action | undefined): object {
  if (action?.status === "refused")
    throw new Problem(409, action.outcome ?? "", { action: publicAction(action) });
  if (!action) response.status(202);
  return action ? publicAction(action) : { id, status: "queued" };
}

async function existingAction(call: Call<unknown, unknown>): Promise<Action> {
  const action = await findAction(call, call.param("id"));
  if (!action) throw new Problem(404, `There is no action ${quoted(call.param("id"))}.`);
  assertMayTouch(call.caller, action.model);
  return action;
}

function requestRoute(wanted: ActionType): Route {
  const path = `/v1/models/:model/${wanted}`;
  const documentation = { headers: z.object({ "Idempotency-Key": z.string().optional() }) };
  return route(
    {
      method: "post",
      path,
      summary: `Ask for a ${wanted}`,
      scope: "operate",
      body: requestBody,
      documentation,
    },
    async (call) => {
      const { body, request, response } = call;
      const model = call.param("model");
      await assertWatched(call, model);
      const id = digest(
        model,
        wanted,
        body.idempotency_key ?? request.get("idempotency-key") ?? randomUUID(),
      );
      const earlier = await findAction(call, id);
      if (earlier) {
        call.audit.skip();
        return answer(call, id, earlier);
      }
      const order = {
        type: "request",
        action: id,
        wanted,
        version: body.version?.toString() ?? null,
        force: body.force,
      } as const;
      response.status(202);
      return answer(call, id, await command(call, model, order, { actor: actorOf(call), note: body.reason }));
    },
  );
}

function decisionRoute(type: "approve" | "reject"): Route {
  const description = { path: `/v1/actions/:id/${type}`, summary: `Decide to ${type} a proposed action` };
  return route(
    { ...description, teams: true, method: "post", scope: "operate", body: z.strictObject({ by, reason }) },
    async (call) => {
      const { id, model, status } = await existingAction(call);
      const tooLate = (now: string): Problem =>
        new Problem(409, `That action is not awaiting approval: its status is ${now}.`);
      if (status !== "proposed") throw tooLate(status);
      const action = await command(
        call,
        model,
        { type, action: id },
        { actor: actorOf(call), note: call.body.reason },
      );
      if (
        action &&
        action.status !== "refused" &&
        (action.decided_by === null || (action.status === "rejected") !== (type === "reject"))
      ) {
        throw tooLate(action.status);
      }
      return answer(call, id, action);
    },
  );
}

export const actionRoutes: Route[] = [
  ...ACTION_TYPES.map(requestRoute),
  decisionRoute("approve"),
  decisionRoute("reject"),
  route(
    {
      method: "post",
      path: "/v1/actions/:id/outcome",
      teams: true,
      summary: "Report how a retrain ended",
      scope: "operate",
      body: reportBody,
    },
    async (call) => {
      const { id, model, type, started_at } = await existingAction(call);
      if (type !== "retrain" || started_at === null)
        throw new Problem(409, "That is not a retrain that was started.");
      const { status, version: made, reason: note } = call.body;
      const order = {
        type: "report",
        action: id,
        ok: status === "succeeded",
        version: made?.toString() ?? null,
      } as const;
      return answer(call, id, await command(call, model, order, { actor: actorOf(call), note }));
    },
  ),
  route(
    { method: "get", path: "/v1/actions/:id", teams: true, summary: "One action", scope: "read" },
    async (call) => publicAction(await existingAction(call)),
  ),
  route(
    {
      method: "get",
      path: "/v1/actions",
      teams: true,
      summary: "Actions, newest first",
      scope: "read",
      query: filters,
    },
    async ({ store, caller, query: { model, status, limit, cursor } }) => {
      const filter = {
        models: visibleModels({ caller }, model),
        having: { status: status && [status] },
      };
      const actions = await loadState(store.queries, ACTIONS, { ...filter, after: cursor, limit: limit + 1 });
      return page("actions", actions, limit, publicAction);
    },
  ),
];
