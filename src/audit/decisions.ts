import { digest } from "../common/digest.js";
import type { Release } from "../releases/release.js";
import { type Action, describeIntent } from "../responder/actions/action.js";
import type { Deployment } from "../responder/deployment.js";
import { RESPONDER } from "../responder/incidents/incident.js";
import type { AuditEntry } from "./entry.js";

/** An action as it stood when its status changed. */
export interface Transition {
  action: Action;
  /** Null for a new action. */
  previous: Action["status"] | null;
  actor: string;
}

interface Versions {
  deployment: Deployment;
  releases: readonly Release[];
}

type Draft = Omit<AuditEntry, "id" | "model" | "created_at">;

function ofTransition({ action, previous, actor }: Transition): Draft {
  const { id, type, status, incident, from, to } = action;
  return {
    type: "action",
    actor,
    target: id,
    incident,
    summary: `${describeIntent(action)}: ${status}`,
    note: action.outcome ?? action.reason,
    details: { action: type, status, previous_status: previous, from_version: from, to_version: to },
  };
}

function ofRelease(release: Release, before: Versions): Draft[] {
  const { id, version, history } = release;
  const known = before.releases.find((each) => each.id === id)?.history.length ?? 0;
  return history.slice(known).map(({ actor, stage, text }) => ({
    type: "release",
    actor,
    target: version,
    incident: null,
    summary: `Version ${version}: ${text}`,
    note: null,
    details: { stage },
  }));
}

function ofChampion(from: string | null, to: string | null, transitions: readonly Transition[]): Draft[] {
  if (from === to) return [];
  const cause = transitions.findLast(
    ({ action }) =>
      action.status === "starting" && ["promote", "rollback"].includes(action.type) && action.to === to,
  );
  const subject = to === null ? "No version" : `Version ${to}`;
  return [
    {
      type: "champion",
      actor: cause?.actor ?? RESPONDER,
      target: to,
      incident: cause?.action.incident ?? null,
      summary: `${subject} is the champion${from === null ? "" : `, in place of version ${from}`}`,
      note: cause?.action.reason ?? "Seen in the traffic.",
      details: { from_version: from, to_version: to },
    },
  ];
}

/** The audit entries of one decision. */
export function decisionEntries(
  before: Versions,
  after: Versions,
  transitions: readonly Transition[],
  now: number,
): AuditEntry[] {
  const { model, champion } = after.deployment;
  const drafts = [
    ...transitions.map(ofTransition),
    ...ofChampion(before.deployment.champion, champion, transitions),
    ...after.releases.flatMap((each) => (before.releases.includes(each) ? [] : ofRelease(each, before))),
  ];
  // Entries of one moment are listed by id, so an id begins with its place.
  return drafts.map((draft, place) => ({
    id: `d${String(place).padStart(3, "0")}${digest(model, now, draft)}`,
    model,
    created_at: now,
    ...draft,
  }));
}
