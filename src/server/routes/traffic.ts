import { randomUUID } from "node:crypto";
import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { iso } from "../../common/time.js";
import { loadDeployment } from "../../evaluation/responder-state.js";
import { PAUSES, type Pause } from "../../responder/actions/command.js";
import { routeOf } from "../../responder/deployment.js";
import { changes, loadState, saveState } from "../../store/repos/state.js";
import { actorOf, by } from "../actor.js";
import { type Context, type Route, route } from "../route.js";

function pausesInForce({ store }: Context): Promise<Pause[]> {
  return loadState(store.queries, PAUSES, { open: true });
}

function publicPause(pause: Pause | undefined): object {
  return pause
    ? { paused: true, since: iso(pause.created_at), by: pause.actor, reason: pause.note }
    : { paused: false };
}

const pausing = z.strictObject({ by, reason: z.string().trim().max(1000).default("").describe("Why.") });

export const trafficRoutes: Route[] = [
  // Pods ask for this, so it goes with their token and is served where they send events.
  route(
    {
      method: "get",
      path: "/v1/models/:model/route",
      summary: "Which versions should serve",
      scope: "ingest",
      documentation: {
        headers: z.object({
          Prefer: z.string().optional().describe("`fallback` adds `fallback_version` and `rolled_back`."),
        }),
      },
    },
    async ({ store, config, param, now, request, response }) => {
      const deployment = await loadDeployment(store.queries, param("model"));
      const { responder } = settingsOf(config, param("model"));
      const traffic = routeOf(deployment, responder, now);
      response.vary("Prefer");
      // Only on request, so that a pod which reads the answer strictly gets the one that it knows.
      if (!/(^|,)\s*fallback\s*($|[,;])/i.test(request.get("prefer") ?? "")) return traffic;
      return {
        ...traffic,
        fallback_version: responder.fallback_version ?? null,
        rolled_back: deployment.rolled_back,
      };
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/responder",
      teams: true,
      summary: "Whether automatic actions are paused",
      scope: "read",
    },
    async (call) => publicPause((await pausesInForce(call))[0]),
  ),
  route(
    {
      method: "post",
      path: "/v1/responder/pause",
      summary: "Pause automatic actions on every model",
      scope: "operate",
      body: pausing,
    },
    async (call) => {
      const fresh = {
        id: randomUUID(),
        model: "",
        created_at: call.now,
        actor: actorOf(call),
        note: call.body.reason,
        lifted_at: null,
      };
      const [pause = fresh] = await pausesInForce(call);
      await saveState(call.store.queries, changes(PAUSES, [pause]));
      return publicPause(pause);
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/responder/resume",
      summary: "Resume automatic actions",
      scope: "operate",
      body: pausing,
    },
    async (call) => {
      const lifted = (await pausesInForce(call)).map((pause) => ({ ...pause, lifted_at: call.now }));
      await saveState(call.store.queries, changes(PAUSES, lifted));
      call.log.info({ by: actorOf(call) }, "responder resumed");
      return publicPause(undefined);
    },
  ),
];
