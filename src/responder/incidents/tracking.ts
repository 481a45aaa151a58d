import type { Alert } from "../../alerting/alert.js";
import { digest } from "../../common/digest.js";
import { ofVersion, plural, truncate } from "../../common/text.js";
import { DAY, type Span } from "../../common/time.js";
import { type Finding, isAlarming } from "../../detectors/finding.js";
import type { Served } from "../deployment.js";
import type { Ledger } from "../ledger.js";
import { standIns, withoutLeftovers } from "../versions.js";
import { diagnose, PRECEDENCE, type Symptoms, showsBrokenData, signsOfDrift } from "./diagnosis.js";
import { dismisses } from "./feedback.js";
import { type Incident, RESPONDER } from "./incident.js";

/** One evaluated window, as the responder sees it. */
export interface Situation {
  window: Span;
  findings: readonly Finding[];
  served: readonly Served[];
  /** Every alert that was open before the window or is now, as the window left it. */
  alerts: readonly Alert[];
  /** Whether the window is old news, as when catching up. */
  stale: boolean;
}

const INCIDENTS_TO_ESCALATE = 3;

/** The responder's own alerts are about an incident, and no part of it. */
export function firingAlerts({ alerts }: Pick<Situation, "alerts">): Alert[] {
  return alerts.filter(({ state, detector }) => state === "firing" && detector !== RESPONDER);
}

/** A finding counts once an alert fires on its subject, so that one stray window cannot change a diagnosis. */
export function problemsOf(situation: Situation): Finding[] {
  const alerted = new Set(firingAlerts(situation).map(({ subject }) => subject));
  return situation.findings.filter(
    (finding) => isAlarming(finding) && alerted.has(finding.subject) && finding.detector !== RESPONDER,
  );
}

export function symptomsOf(ledger: Ledger, situation: Situation, began: number): Symptoms {
  const { window, columns: roles } = ledger.setting.settings;
  const { findings } = situation;
  const problems = problemsOf(situation);
  const current = withoutLeftovers(ledger, problems, situation);
  return {
    problems: current.length > 0 ? current : problems,
    standIns: standIns(ledger, situation.window),
    findings,
    deployment: ledger.deployment,
    noticedAt: began + window,
    window,
    roles,
  };
}

/** When drift was first seen, which in an incident that opened over something else is later than its start. */
export function driftNoticedAt(ledger: Ledger, incident: Incident, situation: Situation): number {
  const { window, delay } = ledger.setting.settings;
  const subjects = signsOfDrift(symptomsOf(ledger, situation, incident.began_at)).map(
    ({ subject }) => subject,
  );
  const alerts = firingAlerts(situation).filter(({ subject }) => subjects.includes(subject));
  const rediagnosed = incident.timeline.some(({ type }) => type === "diagnosis");
  return rediagnosed && alerts.length > 0
    ? Math.min(...alerts.map(({ created_at }) => created_at)) - delay
    : incident.began_at + window;
}

function open(ledger: Ledger, situation: Situation): void {
  const { now, settings } = ledger.setting;
  const { model } = ledger.deployment;
  const firstSeen = Math.min(...firingAlerts(situation).map(({ created_at }) => created_at));
  const began_at = firstSeen - settings.delay - settings.window;
  const assessment = diagnose(symptomsOf(ledger, situation, began_at));
  const id = digest("incident", model, now);
  ledger.incidents.push({
    ...{ id, model, created_at: now, began_at, closed_at: null, confirmed_at: now, ...assessment },
    ...{ severity: "warning", subjects: [], detectors: [], broken: null, escalation: null, timeline: [] },
  });
  ledger.record(id, { type: "opened", text: `Opened as ${assessment.diagnosis}. ${assessment.evidence[0]}` });
  const today = ledger.incidents.filter(
    ({ created_at, feedback }) => created_at > now - DAY && !dismisses(feedback),
  ).length;
  if (today >= INCIDENTS_TO_ESCALATE) ledger.escalate(`${plural(today, "incident")} in 24 hours.`);
}

/** A deeper cause replaces the diagnosis at once; a lesser one only after the old has gone unconfirmed a while. */
function reassess(ledger: Ledger, incident: Incident, situation: Situation): void {
  const { now, settings } = ledger.setting;
  const symptoms = symptomsOf(ledger, situation, incident.began_at);
  if (symptoms.problems.length === 0) return;
  if (showsBrokenData(symptoms)) {
    const start =
      incident.broken?.start ?? (incident.created_at === now ? incident.began_at : situation.window.start);
    ledger.updateIncident(incident.id, { broken: { start, end: situation.window.end } });
  }
  const found = diagnose(symptoms);
  const asDeep = PRECEDENCE.indexOf(found.diagnosis) <= PRECEDENCE.indexOf(incident.diagnosis);
  // Widened windows go on showing an old fault's drift for a few windows after it has gone.
  if (!asDeep && now - incident.confirmed_at <= 4 * settings.window) return;
  ledger.updateIncident(incident.id, { ...found, confirmed_at: now });
  if (found.diagnosis === incident.diagnosis) return;
  const text = `The diagnosis is now ${found.diagnosis}. ${found.evidence[0]}`;
  ledger.record(incident.id, { type: "diagnosis", text });
  ledger.updates.push(text);
}

function noteAlerts(ledger: Ledger, incident: Incident, situation: Situation): void {
  const { now } = ledger.setting;
  const own = situation.alerts.filter(({ detector }) => detector !== RESPONDER);
  const news = {
    Fired: own.filter(({ fired_at }) => fired_at === now),
    Resolved: own.filter(({ resolved_at }) => resolved_at === now),
  };
  for (const [verb, alerts] of Object.entries(news)) {
    const names = alerts.map(
      ({ detector, subject, version }) => `${detector} of ${subject}${ofVersion(version)}`,
    );
    if (names.length > 0)
      ledger.record(incident.id, { type: "alert", text: truncate(`${verb}: ${names.join(", ")}`, 500) });
  }
  const firing = firingAlerts(situation);
  ledger.updateIncident(incident.id, {
    subjects: [...new Set([...incident.subjects, ...firing.map(({ subject }) => subject)])],
    detectors: [...new Set([...incident.detectors, ...firing.map(({ detector }) => detector)])],
    severity: firing.some(({ severity }) => severity === "critical") ? "critical" : incident.severity,
  });
}

/** Gathers the firing alerts into the model's one open incident, and keeps its diagnosis current. */
export function trackIncident(ledger: Ledger, situation: Situation): void {
  if (!ledger.incident && firingAlerts(situation).length > 0) open(ledger, situation);
  const { incident } = ledger;
  if (!incident) return;
  noteAlerts(ledger, incident, situation);
  reassess(ledger, incident, situation);
}

/** An incident stays open while the fallback that it caused still serves. */
export function closeIfOver(ledger: Ledger, situation: Situation): void {
  const { incident, deployment } = ledger;
  if (!incident || firingAlerts(situation).length > 0 || deployment.fallback?.incident === incident.id)
    return;
  ledger.record(incident.id, { type: "closed", text: "Closed: every alert has resolved." });
  ledger.updateIncident(incident.id, { closed_at: ledger.setting.now });
}
