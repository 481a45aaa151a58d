import { z } from "zod";
import {
  ALERTS,
  type Alert,
  publicAlert,
  RESPONDER_DETECTOR,
  worstAlertsFirst,
} from "../../alerting/alert.js";
import { ACKNOWLEDGEMENTS, SILENCES } from "../../alerting/muting.js";
import { quoted } from "../../common/text.js";
import { ACTIONS, type Action, publicAction } from "../../responder/actions/action.js";
import { wasPartOf } from "../../responder/incident-summary.js";
import { INCIDENTS, type Incident, publicIncident } from "../../responder/incidents/incident.js";
import { withMuting } from "../../responder/incidents/muting-entries.js";
import { loadKinds, loadState } from "../../store/repos/state.js";
import { assertMayTouch, visibleModels } from "../access.js";
import { actorOf, by } from "../actor.js";
import { submit } from "../commands.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Call, type Context, type Route, route } from "../route.js";

const filters = z.object({
  model: z.string().optional().describe("Only this model's."),
  state: z.enum(["open", "closed"]).optional(),
  ...paging,
});

function actionsOf({ store }: Context, incidents: Incident[]): Promise<Action[]> {
  return loadState(store.queries, ACTIONS, { having: { incident: incidents.map(({ id }) => id) } });
}

function withActions(incident: Incident, actions: Action[]): object {
  const own = actions.filter((action) => action.incident === incident.id).reverse();
  return { ...publicIncident(incident), actions: own.map(publicAction) };
}

/** Another incident's alerts are left out. The responder's own belong to none, and go by their time. */
function concerns(incident: Incident, alert: Alert): boolean {
  const { detector, fired_at } = alert;
  if (detector !== RESPONDER_DETECTOR) return wasPartOf(incident, alert);
  return fired_at !== null && fired_at >= incident.created_at && fired_at <= (incident.closed_at ?? fired_at);
}

export async function existingIncident(call: Call<unknown, unknown>): Promise<Incident> {
  const [incident] = await loadState(call.store.queries, INCIDENTS, { id: call.param("id") });
  if (!incident) throw new Problem(404, `There is no incident ${quoted(call.param("id"))}.`);
  assertMayTouch(call.caller, incident.model);
  return incident;
}

export const incidentRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/incidents",
      teams: true,
      summary: "Incidents, newest first",
      scope: "read",
      query: filters,
    },
    async (call) => {
      const { model, state, limit, cursor } = call.query;
      const incidents = await loadState(call.store.queries, INCIDENTS, {
        models: visibleModels(call, model),
        open: state && state === "open",
        after: cursor,
        limit: limit + 1,
      });
      const actions = await actionsOf(call, incidents);
      return page("incidents", incidents, limit, (incident) => withActions(incident, actions));
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/incidents/:id",
      teams: true,
      summary: "One incident, with its alerts",
      scope: "read",
    },
    async (call) => {
      const incident = await existingIncident(call);
      const filter = { models: [incident.model], openOrSince: incident.began_at };
      const recent = await loadState(call.store.queries, ALERTS, filter);
      const alerts = recent.filter((alert) => concerns(incident, alert));
      const [acknowledgements, silences] = await loadKinds(
        call.store.queries,
        [ACKNOWLEDGEMENTS, { models: [incident.model], since: incident.began_at }],
        [SILENCES, { models: [incident.model, ""] }],
      );
      const told = withMuting(incident, alerts, { acknowledgements, silences });
      return {
        ...withActions(told, await actionsOf(call, [incident])),
        alerts: worstAlertsFirst(alerts).map(publicAlert),
      };
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/incidents/:id/close",
      teams: true,
      summary: "Close an incident by hand, without a verdict on it",
      scope: "operate",
      body: z.strictObject({ reason: z.string().trim().max(1000).optional().describe("Why."), by }),
    },
    async (call) => {
      const { id, model, closed_at } = await existingIncident(call);
      if (closed_at !== null) throw new Problem(409, "That incident is closed already.");
      const sender = { actor: actorOf(call), note: call.body.reason ?? "" };
      if (await submit(call, model, { type: "close", action: "", incident: id }, sender))
        return publicIncident(await existingIncident(call));
      call.response.status(202);
      return { id, status: "queued" };
    },
  ),
];
