import { ALERTS } from "../alerting/alert.js";
import { ACKNOWLEDGEMENTS } from "../alerting/muting.js";
import { AUDIT } from "../audit/entry.js";
import { settingsOf } from "../baselines/baselines.js";
import { quoted } from "../common/text.js";
import type { Span } from "../common/time.js";
import type { ModelRecords } from "../documents/model-card.js";
import type { Performance } from "../documents/model-quality.js";
import type { IncidentRecords } from "../documents/postmortem.js";
import { loadDeployment } from "../evaluation/responder-state.js";
import { RELEASES } from "../releases/release.js";
import { ACTIONS } from "../responder/actions/action.js";
import { wasPartOf } from "../responder/incident-summary.js";
import { INCIDENTS, type Incident } from "../responder/incidents/incident.js";
import { storedTimeline } from "../runtime/stored-timeline.js";
import { loadKinds } from "../store/repos/state.js";
import { liveRowsByVersion } from "../store/repos/trials.js";
import { readFleet } from "../views/fleet.js";
import { performanceSeries } from "../views/performance-series.js";
import { Problem } from "./problem.js";
import type { Call } from "./route.js";
import { noteOn } from "./routes/models.js";

type Request = Call<unknown, unknown>;

function overlaps({ began_at, closed_at }: Incident, { start, end }: Span): boolean {
  return began_at < end && (closed_at === null || closed_at > start);
}

export async function incidentRecords(
  { store, config, now }: Request,
  incident: Incident,
): Promise<IncidentRecords> {
  const { id, model, began_at, closed_at } = incident;
  const models = [model];
  const span = { start: began_at, end: closed_at ?? now };
  const { detectors, subjects } = incident;
  const [raised, acknowledgements, actions, incidents, changes] = await loadKinds(
    store.queries,
    [ALERTS, { models, having: { detector: detectors, subject: subjects }, before: span.end + 1 }],
    [ACKNOWLEDGEMENTS, { models, since: began_at, before: span.end + 1 }],
    [ACTIONS, { models, having: { incident: [id] } }],
    [INCIDENTS, { models }],
    [AUDIT, { models, since: began_at, before: span.end + 1 }],
  );
  const alerts = raised.filter((alert) => wasPartOf(incident, alert));
  return {
    incident,
    alerts,
    acknowledgements: acknowledgements.filter((given) => alerts.some((alert) => alert.id === given.alert)),
    actions: actions.reverse(),
    others: incidents.filter((each) => each.id !== id && overlaps(each, span)),
    changes: changes.reverse(),
    traffic: await liveRowsByVersion(store.charts, model, span),
    eventsExpired: began_at < now - config.storage.retention.events,
  };
}

/** Of the champion, or else of the version that served last. */
async function performanceOf(
  call: Request,
  model: string,
  champion: string | null,
  span: Span,
): Promise<Performance | null> {
  const { store, config, baselines, now } = call;
  const settings = settingsOf(config, model);
  const timeline = await storedTimeline(store.charts, baselines, model);
  const version = champion ?? (await timeline.lastVersion(span.end));
  const record = await timeline.outcomesOf(version, { start: now, end: now }, settings);
  if (!record || record.baseline.plan.task.kind === "none") return null;
  const series = (await performanceSeries(record, [span], settings)) as Omit<Performance, "version">;
  return { ...series, version: version ?? "" };
}

export async function modelRecords(call: Request, model: string, span: Span): Promise<ModelRecords> {
  const { store, config, now } = call;
  const [status] = await readFleet(store.queries, config, now, model);
  if (!status) throw new Problem(404, `No model ${quoted(model)} is configured or has sent events.`);
  const models = [model];
  const [releases, incidents, actions] = await loadKinds(
    store.queries,
    [RELEASES, { models }],
    [INCIDENTS, { models }],
    [ACTIONS, { models, openOrSince: span.start, before: span.end }],
  );
  const deployment = await loadDeployment(store.queries, model);
  return {
    status,
    note: noteOn(status, call),
    settings: settingsOf(config, model),
    deployment,
    releases,
    span,
    performance: await performanceOf(call, model, deployment.champion, span),
    incidents: incidents.filter((each) => overlaps(each, span)),
    actions,
  };
}
