import { z } from "zod";
import {
  ALERTS,
  type Alert,
  publicAlert,
  RESPONDER_DETECTOR,
  worstAlertsFirst,
} from "../../alerting/alert.js";
import { quoted } from "../../common/text.js";
import { ACTIONS, type Action, publicAction } from "../../responder/actions/action.js";
import { wasPartOf } from "../../responder/incident-summary.js";
import { INCIDENTS, type Incident, publicIncident } from "../../responder/incidents/incident.js";
import { loadState } from "../../store/repos/state.js";
import { assertMayTouch, visibleModels } from "../access.js";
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
      return {
        ...withActions(incident, await actionsOf(call, [incident])),
        alerts: worstAlertsFirst(alerts).map(publicAlert),
      };
    },
  ),
];
