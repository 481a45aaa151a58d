import { z } from "zod";
import { worstAlertsFirst } from "../../alerting/alert.js";
import { settingsOf } from "../../baselines/baselines.js";
import { groupBy } from "../../common/collections.js";
import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { DAY, iso, isoOrNull } from "../../common/time.js";
import { JOBS, progressOf } from "../../evaluation/jobs.js";
import { ACTIONS } from "../../responder/actions/action.js";
import { DEPLOYMENTS, newDeployment, routeOf } from "../../responder/deployment.js";
import { INCIDENTS, onsetOf, openIncidentsOf } from "../../responder/incidents/incident.js";
import { storedTimeline } from "../../runtime/stored-timeline.js";
import { arrivalsByBucket, type Buckets } from "../../store/repos/finding-history.js";
import { type Kind, loadState, type StateRecord } from "../../store/repos/state.js";
import { readFeature } from "../../views/feature.js";
import { readOverviews } from "../../views/fleet.js";
import { axisOf, bucketsOver, readHistory } from "../../views/model-history.js";
import type { FleetRow, FleetView } from "../../views/types.js";
import { visibleModels } from "../access.js";
import { featureAnswer, fleetAnswer, historyAnswer } from "../answers.js";
import { time } from "../fields.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";
import { nextRunOf, noteOn } from "./models.js";

/** The store's times are 32-bit seconds, and a bucket may reach well past `to`. */
const LATEST = Date.UTC(2090, 0);

const range = z.object({
  from: time.optional().describe("Default: a day before `to`."),
  to: time.optional().describe("Default: now."),
  buckets: z.coerce.number().int().min(10).max(300).default(100).describe("About the most buckets to give."),
});

const fleetQuery = range.extend({ model: z.string().optional().describe("Only this one.") });

const featureQuery = range.extend({
  name: z.string().describe("The column."),
  at: time.optional().describe("The distribution is of the window that holds this time. Default: `to`."),
  version: z.string().optional().describe("Default: the one in which the column fares worst."),
});

function bucketsOf({ query, now }: Call<z.output<typeof range>, unknown>): Buckets {
  const end = query.to ?? now;
  const start = query.from ?? Math.max(0, end - DAY);
  if (start >= end) throw new InputError("from must be before to.");
  if (end > LATEST) throw new InputError(`to must be before ${iso(LATEST)}.`);
  return bucketsOver({ start, end }, query.buckets);
}

export async function knownModel({ store, config, param, now }: Call<unknown, unknown>): Promise<string> {
  const model = param("model");
  if ((await readOverviews(store.charts, config, now, model)).length > 0) return model;
  throw new Problem(404, `No model ${quoted(model)} is configured or has sent events.`);
}

async function describeFleet(call: Call<z.output<typeof fleetQuery>, unknown>): Promise<FleetView> {
  const { store, config, query, now } = call;
  const buckets = bucketsOf(call);
  const visible = visibleModels(call, query.model);
  const all = await readOverviews(store.queries, config, now, query.model);
  const fleet = all.filter(({ model }) => visible?.includes(model) ?? true);
  const models = fleet.map(({ model }) => model);
  const open = async <T extends StateRecord>(kind: Kind<T>): Promise<Map<string, T[]>> =>
    groupBy(await loadState(store.queries, kind, { models, open: true }), ({ model }) => model);
  const [incidents, actions, deployments] = [
    await open(INCIDENTS),
    await open(ACTIONS),
    await open(DEPLOYMENTS),
  ];
  const jobs = await open(JOBS);
  const traffic = await arrivalsByBucket(store.queries, models, buckets);
  const axis = axisOf(buckets);

  const rows = fleet.map((standing): FleetRow => {
    const { model, health, alerts, progress } = standing;
    const { team = null, runbook = null, responder } = settingsOf(config, model);
    const incident = openIncidentsOf(incidents.get(model) ?? [])[0];
    return {
      model,
      health,
      team,
      runbook,
      note: noteOn(standing, call),
      calibration: progress?.calibration ?? null,
      last_prediction_at: isoOrNull(standing.lastSeen),
      evaluated_at: isoOrNull(progress?.evaluated_at ?? null),
      next_run_at: nextRunOf(settingsOf(config, model), now),
      evaluating:
        jobs
          .get(model)
          ?.filter(({ span }) => span)
          .map(progressOf)
          .at(-1) ?? null,
      traffic: traffic.get(model) ?? new Array<number>(axis.buckets).fill(0),
      reason: incident?.evidence[1] ?? worstAlertsFirst(alerts)[0]?.reason ?? null,
      incident: incident
        ? { id: incident.id, diagnosis: incident.diagnosis, began_at: iso(onsetOf(incident)) }
        : null,
      awaiting_approval: (actions.get(model) ?? []).filter(({ status }) => status === "proposed").length,
      route: routeOf(deployments.get(model)?.[0] ?? newDeployment(model), responder, now),
    };
  });
  return { axis, models: rows };
}

export const historyRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/fleet",
      scope: "read",
      teams: true,
      query: fleetQuery,
      summary: "Every model in brief, worst first: health, traffic, open incident and route",
      documentation: { answer: fleetAnswer },
    },
    describeFleet,
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/history",
      scope: "read",
      query: range,
      summary: "Drift, quality, traffic, errors and latency over time, with releases and actions",
      documentation: { answer: historyAnswer },
    },
    async (call) => readHistory(call.store.charts, await knownModel(call), bucketsOf(call)),
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/feature",
      scope: "read",
      query: featureQuery,
      summary: "One column over time, and its distribution in one window beside the baseline's",
      documentation: { answer: featureAnswer },
    },
    async (call) => {
      const { store, baselines, query, now } = call;
      const [buckets, model] = [bucketsOf(call), await knownModel(call)];
      const timeline = await storedTimeline(store.charts, baselines, model);
      const at = Math.min(query.at ?? query.to ?? now, now);
      return readFeature(store.charts, timeline, {
        model,
        name: query.name,
        buckets,
        at,
        version: query.version,
      });
    },
  ),
];
