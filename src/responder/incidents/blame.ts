import { type Finding, isProblem } from "../../common/finding.js";
import type { Diagnosis } from "../../config/responder.js";
import { ageOf } from "../deployment.js";
import { type EvaluatedWindow, firingAlerts, isSameCheck, type Symptom } from "../evaluated-window.js";
import type { StateDraft } from "../state.js";
import { fallbackVersions } from "../versions.js";
import type { Incident } from "./incident.js";

/** A symptom, with what it points to if no release is to blame. */
export interface Suspect extends Symptom {
  diagnosis: Diagnosis;
}

/** A version with this many rows is well for better reasons than a want of rows. */
const ENOUGH_ROWS = 400;

function peersOf({ findings }: EvaluatedWindow, finding: Finding): Finding[] {
  return findings.filter(
    (other) =>
      other.version !== undefined && other.version !== finding.version && isSameCheck(other, finding),
  );
}

/** Whether a check was first flagged, on whichever version, in the window in which this one arrived or the next. */
function beganOnArrival({ incidents, context }: StateDraft, { alert }: Symptom, arrival: number): boolean {
  const { now, settings } = context;
  const sameCheck = incidents.filter(
    ({ subjects, detectors, closed_at }) =>
      (closed_at ?? now) >= alert.created_at &&
      subjects.includes(alert.subject) &&
      detectors.includes(alert.detector),
  );
  const firstFlagged = (among: readonly Incident[]): number =>
    Math.min(alert.created_at - settings.delay, ...among.map(({ began_at }) => began_at + settings.window));
  const blaming = sameCheck.filter(({ culprit }) => culprit === alert.version);
  // The versions that had the same trouble leave the window, so an alert that was not blamed at first never is.
  if (blaming.length === 0 && (alert.fired_at ?? now) < now) return false;
  const predates = firstFlagged(sameCheck.filter(({ culprit }) => culprit === null)) < arrival;
  return !predates && firstFlagged(blaming) <= arrival + settings.window;
}

/** Whether trouble elsewhere may be behind a symptom. A broken feed can flag anything but a version's serving. */
function hasOtherExplanation({ finding, diagnosis }: Suspect, all: readonly Suspect[]): boolean {
  const elsewhere = all.filter((other) => other.finding.version !== finding.version);
  if (diagnosis === "serving") return false;
  if (diagnosis === "upstream_data") return elsewhere.some((other) => other.diagnosis === "upstream_data");
  return elsewhere.length > 0 || all.some((other) => other.finding.version === undefined);
}

/** Why a symptom is its version's own fault, if it is: it is confined to that version, or began with it. */
export function blameRelease(
  draft: StateDraft,
  evaluated: EvaluatedWindow,
  suspect: Suspect,
  all: readonly Suspect[],
): string | undefined {
  const { deployment, context, openIncidents } = draft;
  const { finding, alert } = suspect;
  const { version } = finding;
  const spares = fallbackVersions(draft, evaluated.window);
  const age = ageOf(deployment, version ?? null);
  // The fallback version first serves because of trouble, which says nothing against it.
  const isSpare = [...spares, context.settings.responder.fallback_version].includes(version);
  if (version === undefined || age < 1 || isSpare) return undefined;
  // Decay builds up over weeks, and a version that shares its baseline with an older one inherits it.
  if (finding.shape === "decay") return undefined;

  // A version that was rolled back had faults of its own, which excuse no other.
  const isWitness = (name = ""): boolean => name !== version && !deployment.rolled_back.includes(name);
  const peers = peersOf(evaluated, finding).filter((peer) => isWitness(peer.version));
  const shared =
    peers.some(({ status }) => isProblem(status)) ||
    firingAlerts(evaluated).some((other) => isWitness(other.version) && isSameCheck(other, finding));
  if (shared) return undefined;
  // The proof leaves the window with the earlier version's rows.
  const known = openIncidents.find(
    ({ culprit, alerts }) => culprit === version && alerts?.includes(alert.id),
  );
  if (known?.causes?.some(({ signs }) => signs.some((sign) => isSameCheck(sign, finding))))
    return known.evidence[0];
  if (hasOtherExplanation(suspect, all)) return undefined;

  const [arrival = 0, earlier = 0] = [age, age - 1].map((index) => deployment.seen[index]?.at);
  if (earlier < arrival && beganOnArrival(draft, suspect, arrival))
    return `The trouble began when version ${version} started serving.`;
  const well = peers.find(
    (peer) =>
      peer.status === "ok" &&
      !spares.includes(peer.version ?? "") &&
      // A version that has left was well before the trouble began, which proves nothing.
      (evaluated.latest?.served.some((each) => each.version === peer.version) ?? true) &&
      peer.rows >= Math.min(ENOUGH_ROWS, finding.rows / 2) &&
      ageOf(deployment, peer.version ?? "") < age,
  );
  return well && `The trouble is confined to version ${version}; version ${well.version} is well.`;
}
