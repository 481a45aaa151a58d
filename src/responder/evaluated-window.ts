import { type Alert, alertKey, RESPONDER_DETECTOR } from "../alerting/alert.js";
import { type Finding, isAlarming } from "../common/finding.js";
import type { Span } from "../common/time.js";
import type { Traffic, VersionTraffic } from "./deployment.js";

/** What is finer than a window is told in parts of one: five minutes of an hour. */
export const PARTS_OF_WINDOW = 12;

export interface LabelCount {
  since: number;
  count: number;
}

/** One evaluated window, as the responder sees it. */
export interface EvaluatedWindow {
  window: Span;
  findings: readonly Finding[];
  served: readonly VersionTraffic[];
  /** The last part of the window, when several versions have rows in it. It shows which of them serve now. */
  latest?: Traffic | undefined;
  /** The labels that have arrived since the last retrain, where the store has counted them. */
  newLabels?: LabelCount | undefined;
  /** Every alert that was open before the window or is now, as the window left it. */
  alerts: readonly Alert[];
  /** Whether the window is old news, as when catching up. */
  stale: boolean;
}

/** A flagged finding with its alert. */
export interface Symptom {
  finding: Finding;
  alert: Alert;
}

/** The responder's own alerts are about an incident, and no part of it. */
export function firingAlerts({ alerts }: Pick<EvaluatedWindow, "alerts">): Alert[] {
  return alerts.filter(({ state, detector }) => state === "firing" && detector !== RESPONDER_DETECTOR);
}

/** The flagged findings whose own alert is in the given state, worst first. */
export function symptomsIn({ findings, alerts }: EvaluatedWindow, state: "pending" | "firing"): Symptom[] {
  const byKey = new Map(alerts.filter((each) => each.state === state).map((each) => [alertKey(each), each]));
  return findings
    .filter((finding) => isAlarming(finding) && finding.detector !== RESPONDER_DETECTOR)
    .flatMap((finding) => {
      const alert = byKey.get(alertKey(finding));
      return alert ? [{ finding, alert }] : [];
    });
}

/** Whether two findings or alerts are the same check, whatever their versions. */
export function isSameCheck(
  one: Pick<Finding, "detector" | "subject">,
  other: Pick<Finding, "detector" | "subject">,
): boolean {
  return one.detector === other.detector && one.subject === other.subject;
}
