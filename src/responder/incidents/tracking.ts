import type { Alert } from "../../alerting/alert.js";
import { digest } from "../../common/digest.js";
import { ofVersion, plural, truncate } from "../../common/text.js";
import { DAY } from "../../common/time.js";
import type { Diagnosis } from "../../config/responder.js";
import { type EvaluatedWindow, firingAlerts } from "../evaluated-window.js";
import type { StateDraft } from "../state.js";
import { isActive } from "./cause.js";
import { assess, isFault, type Problem } from "./diagnosis.js";
import { dismisses } from "./feedback.js";
import { holdsAlert, type Incident, PRECEDENCE } from "./incident.js";

// Each kind of fault has an incident of its own, and all changes in the world share one. An alert joins the
// incident that explains it, so that a broken feed and the drift that it causes are one incident.

const INCIDENTS_TO_ESCALATE = 3;
/** Widened windows go on showing an old fault's drift for this many windows after it has gone. */
const AFTERMATH_WINDOWS = 4;

function depthOf(diagnosis: Diagnosis): number {
  return PRECEDENCE.indexOf(isFault(diagnosis) ? diagnosis : "unknown");
}

function isOfKind(incident: Incident, { diagnosis, alert }: Problem): boolean {
  return (
    depthOf(incident.diagnosis) === depthOf(diagnosis) &&
    (incident.culprit ?? alert.version) === alert.version
  );
}

function beganTogether({ context }: StateDraft, incident: Incident, { alert }: Problem): boolean {
  return alert.created_at < incident.created_at + context.settings.window;
}

/** Whether an incident's deeper cause may be behind a problem. */
function explains(draft: StateDraft, incident: Incident, problem: Problem): boolean {
  const { diagnosis, finding, alert } = problem;
  if (depthOf(incident.diagnosis) >= depthOf(diagnosis)) return false;
  if (incident.culprit !== null && alert.version !== "") return incident.culprit === alert.version;
  if (holdsAlert(incident, alert)) return true;
  if (isFault(diagnosis)) return beganTogether(draft, incident, problem) && incident.culprit === null;
  return incident.broken !== null || finding.shape !== "decay";
}

/** Whether a young incident was the first sight of a deeper problem, as when a column drifts before it is null. */
function foreshadows(draft: StateDraft, incident: Incident, problem: Problem): boolean {
  const { causes = [], diagnosis } = incident;
  if (depthOf(diagnosis) <= depthOf(problem.diagnosis) || !beganTogether(draft, incident, problem))
    return false;
  const sameAlert = isFault(diagnosis) && holdsAlert(incident, problem.alert);
  return causes.length === 0 || sameAlert;
}

function open(draft: StateDraft, problem: Problem): Incident {
  const { now, settings } = draft.context;
  const { model } = draft.deployment;
  // An alert that outlived its first incident, or has turned into a fault, is older than this trouble.
  const firstSeen = draft.incidents.some((each) => each.alerts?.includes(problem.alert.id))
    ? now
    : problem.alert.created_at;
  const incident: Incident = {
    id: digest("incident", model, now, problem.alert.id),
    model,
    created_at: now,
    began_at: firstSeen - settings.delay - settings.window,
    onset_at: firstSeen === problem.alert.created_at ? problem.alert.onset_at : undefined,
    closed_at: null,
    confirmed_at: now,
    ...assess([problem]),
    severity: "warning",
    subjects: [],
    detectors: [],
    alerts: [],
    causes: [],
    broken: null,
    escalation: null,
    timeline: [],
  };
  draft.incidents.push(incident);
  draft.record(incident.id, {
    type: "opened",
    text: `Opened as ${problem.diagnosis}. ${problem.conclusion}`,
  });
  const today = draft.incidents.filter(
    ({ created_at, feedback }) => created_at > now - DAY && !dismisses(feedback),
  ).length;
  if (today >= INCIDENTS_TO_ESCALATE)
    draft.escalate(incident.id, `${plural(today, "incident")} in 24 hours.`);
  return incident;
}

function rediagnose(draft: StateDraft, incident: Incident, problems: [Problem, ...Problem[]]): void {
  const found = assess(problems);
  draft.updateIncident(incident.id, { ...found, confirmed_at: draft.context.now });
  if (found.diagnosis === incident.diagnosis) return;
  const text = `The diagnosis is now ${found.diagnosis}. ${found.evidence[0]}`;
  draft.record(incident.id, { type: "diagnosis", text });
  draft.updates.push({ text, incident: incident.id });
}

/** The incident that a problem belongs to, which is opened if there is none. */
function place(draft: StateDraft, problem: Problem): Incident {
  const incidents = draft.openIncidents;
  const holders = incidents.filter((each) => holdsAlert(each, problem.alert));
  const candidates = [...holders, ...incidents];
  // A version that serves no more is no news, where there is an incident to tell it in.
  if (!problem.inService && candidates[0]) return candidates[0];
  const fitting = candidates.find((each) => isOfKind(each, problem) || explains(draft, each, problem));
  if (fitting) return fitting;
  const young = candidates.find((each) => foreshadows(draft, each, problem));
  if (!young) return open(draft, problem);
  rediagnose(draft, young, [problem]);
  return young;
}

function addAlert(draft: StateDraft, id: string, alert: Alert): void {
  const incident = draft.openIncidents.find((each) => each.id === id);
  if (!incident || holdsAlert(incident, alert)) return;
  const { alerts = [], subjects, detectors } = incident;
  draft.updateIncident(id, {
    alerts: [...alerts, alert.id],
    subjects: [...new Set([...subjects, alert.subject])],
    detectors: [...new Set([...detectors, alert.detector])],
  });
}

/**
 * A pending fault that came with an alert on the same column tells what that alert is, before it can itself
 * fire. That is for a replay, whose next look is a whole window away.
 */
function withPendingFaults(problems: readonly Problem[]): Problem[] {
  const firing = problems.filter(({ alert }) => alert.state === "firing");
  const cameWith = (pending: Alert, { alert }: Problem): boolean =>
    alert.subject === pending.subject &&
    alert.version === pending.version &&
    pending.created_at <= (alert.fired_at ?? 0);
  return problems.flatMap((problem) => {
    if (problem.alert.state === "firing") return [problem];
    const beside = problem.corrupt ? firing.find((each) => cameWith(problem.alert, each)) : undefined;
    return beside ? [{ ...problem, alert: beside.alert }] : [];
  });
}

function hasLapsed({ context }: StateDraft, { confirmed_at }: Incident): boolean {
  return context.now - confirmed_at > AFTERMATH_WINDOWS * context.settings.window;
}

/** Among changes, a deeper one replaces the diagnosis at once; a lesser one only after the old has lapsed. */
function reassess(draft: StateDraft, incident: Incident, own: readonly Problem[]): void {
  const serving = own.filter(({ inService }) => inService);
  const [lead, ...rest] = serving.length > 0 || incident.created_at !== draft.context.now ? serving : own;
  if (!lead) return;
  const asDeep = PRECEDENCE.indexOf(lead.diagnosis) <= PRECEDENCE.indexOf(incident.diagnosis);
  // Other versions have turned out to have the culprit's fault too.
  const cleared = incident.culprit === lead.alert.version && isFault(lead.diagnosis);
  if (asDeep || cleared || (isOfKind(incident, lead) && hasLapsed(draft, incident)))
    rediagnose(draft, incident, [lead, ...rest]);
}

function noteAlerts(draft: StateDraft, incident: Incident, evaluated: EvaluatedWindow): void {
  const { now } = draft.context;
  const own = evaluated.alerts.filter((alert) => holdsAlert(incident, alert));
  const news = {
    Fired: own.filter(({ fired_at }) => fired_at === now),
    Resolved: own.filter(({ resolved_at }) => resolved_at === now),
  };
  for (const [verb, alerts] of Object.entries(news)) {
    const names = alerts.map(
      ({ detector, subject, version }) => `${detector} of ${subject}${ofVersion(version)}`,
    );
    if (names.length > 0)
      draft.record(incident.id, { type: "alert", text: truncate(`${verb}: ${names.join(", ")}`, 500) });
  }
  const firing = firingAlerts({ alerts: own });
  draft.updateIncident(incident.id, {
    alerts: firing.map(({ id }) => id),
    severity: firing.some(({ severity }) => severity === "critical") ? "critical" : incident.severity,
  });
}

function close(draft: StateDraft, { id }: Incident, why: string): void {
  draft.record(id, { type: "closed", text: `Closed: ${why}` });
  draft.updateIncident(id, { closed_at: draft.context.now });
}

function isAtWork({ deployment }: StateDraft, { id, causes = [] }: Incident): boolean {
  return deployment.fallback?.incident === id || causes.some(isActive);
}

/** Alerts that outlast a fault were not its doing, and get an incident of their own. */
function closeIfOutlasted(draft: StateDraft, incident: Incident, problems: readonly Problem[]): void {
  const own = problems.filter(({ alert, inService }) => inService && holdsAlert(incident, alert));
  const outlasted =
    own.length > 0 && own.every(({ diagnosis }) => depthOf(diagnosis) > depthOf(incident.diagnosis));
  if (outlasted && hasLapsed(draft, incident) && !isAtWork(draft, incident))
    close(draft, incident, "its fault is over. The alerts that remain have another cause.");
}

/** Gathers the firing alerts into incidents, and keeps their diagnoses current. Gives each incident's problems. */
export function trackIncidents(
  draft: StateDraft,
  evaluated: EvaluatedWindow,
  diagnosed: readonly Problem[],
): Map<string, Problem[]> {
  const replayed = evaluated.stale || draft.context.rehearsal;
  const problems = replayed
    ? withPendingFaults(diagnosed)
    : diagnosed.filter(({ alert }) => alert.state === "firing");
  for (const incident of draft.openIncidents) closeIfOutlasted(draft, incident, problems);
  const placed = new Map<string, Problem[]>();
  for (const problem of problems.toSorted((a, b) => Number(b.inService) - Number(a.inService))) {
    const { id } = place(draft, problem);
    addAlert(draft, id, problem.alert);
    placed.set(id, [...(placed.get(id) ?? []), problem]);
  }
  for (const incident of draft.openIncidents) {
    const own = placed.get(incident.id) ?? [];
    noteAlerts(draft, incident, evaluated);
    reassess(draft, incident, own);
  }
  return placed;
}

/** An incident stays open while a fallback serves for its sake. */
export function closeResolved(draft: StateDraft): void {
  for (const incident of draft.openIncidents) {
    if (incident.alerts?.length === 0 && !isAtWork(draft, incident))
      close(draft, incident, "every alert has resolved.");
  }
}
