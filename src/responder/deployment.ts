import { maxBy } from "../common/collections.js";
import type { Span } from "../common/time.js";
import type { ResponderConfig } from "../config/responder.js";
import type { Kind, StateRecord } from "../store/state.js";
import type { Intent } from "./actions/action.js";

/** One version's rows in a window. '' stands for rows that name none. */
export interface Served {
  version: string;
  rows: number;
  /** Of those, the ones whose answer nobody saw. */
  shadow: number;
}

/** Which versions of a model should be serving. Each model has one. */
export interface Deployment extends StateRecord {
  champion: string | null;
  previous: string | null;
  rolled_back: string[];
  /** Oldest first, each with the end of the window in which it first served. */
  seen: { version: string; at: number }[];
  canary: { version: string; weight: number } | null;
  fallback: { since: number; version: string | null; incident: string | null } | null;
}

export const DEPLOYMENTS: Kind<Deployment> = { name: "deployment", isOpen: () => true };

const VERSIONS_REMEMBERED = 100;

export function newDeployment(model: string): Deployment {
  const versions = {
    champion: null,
    previous: null,
    rolled_back: [],
    seen: [],
    canary: null,
    fallback: null,
  };
  return { id: model, model, created_at: 0, ...versions };
}

/** A version's place in the order of arrival; -1 for one that has never served. */
export function ageOf({ seen }: Deployment, version: string | null): number {
  return seen.findIndex((each) => each.version === version);
}

/** Learns of releases that were made elsewhere: a newer version that takes most of the traffic is the champion. */
export function observeTraffic(
  deployment: Deployment,
  served: readonly Served[],
  window: Span,
  standIns: readonly (string | undefined)[],
): Deployment {
  const live = served.filter(({ version, rows, shadow }) => version !== "" && rows > shadow);
  const arrivals = live
    .filter(({ version }) => ageOf(deployment, version) === -1)
    .map(({ version }) => ({ version, at: window.end }))
    .sort((a, b) => a.version.localeCompare(b.version, "en", { numeric: true }));
  const next =
    arrivals.length === 0
      ? deployment
      : { ...deployment, seen: [...deployment.seen, ...arrivals].slice(-VERSIONS_REMEMBERED) };
  const busiest = maxBy(live, ({ rows, shadow }) => rows - shadow)?.version;
  if (busiest === undefined || next.fallback || next.rolled_back.includes(busiest)) return next;
  if (next.champion === null) {
    return { ...next, champion: busiest, previous: next.seen[ageOf(next, busiest) - 1]?.version ?? null };
  }
  const standingIn =
    standIns.includes(busiest) || busiest === next.canary?.version || busiest === next.previous;
  if (standingIn || ageOf(next, busiest) <= ageOf(next, next.champion)) return next;
  return { ...next, champion: busiest, previous: next.champion };
}

/** The deployment once an action has been taken. */
export function applyIntent(
  deployment: Deployment,
  { type, from, to }: Intent,
  incident: string | null,
  now: number,
): Deployment {
  const canary = [from, to].includes(deployment.canary?.version ?? "") ? null : deployment.canary;
  switch (type) {
    case "fallback":
      return { ...deployment, fallback: { since: now, version: to, incident } };
    case "restore":
      return { ...deployment, fallback: null };
    case "rollback": {
      const rolled_back = [...new Set([...deployment.rolled_back, from ?? []].flat())];
      const previous = deployment.previous === to ? null : deployment.previous;
      // Stopping a canary cures nothing of the champion's.
      const fallback = canary === deployment.canary ? null : deployment.fallback;
      return { ...deployment, champion: to, previous, rolled_back, canary, fallback };
    }
    case "promote":
      return { ...deployment, champion: to, previous: deployment.champion, canary };
    case "retrain":
      return deployment;
  }
}

export interface TrafficRoute {
  mode: "normal" | "fallback";
  /** Weights add up to 1. Empty leaves the choice to the pod. */
  versions: { version: string; weight: number }[];
}

/** In a fallback, a small share returns to the primary after a while: nothing else can show that it has recovered. */
export function routeOf(
  { champion, canary, fallback }: Deployment,
  { probe }: ResponderConfig,
  now: number,
): TrafficRoute {
  const split = (
    main: string | null,
    other: string | null | undefined,
    weight: number,
  ): TrafficRoute["versions"] => {
    if (main === null) return [];
    if (!other || other === main || weight === 0) return [{ version: main, weight: 1 }];
    return [
      { version: main, weight: Number((1 - weight).toFixed(6)) },
      { version: other, weight },
    ];
  };
  if (!fallback) return { mode: "normal", versions: split(champion, canary?.version, canary?.weight ?? 0) };
  const probing = fallback.incident !== null && now >= fallback.since + probe.after;
  return { mode: "fallback", versions: split(fallback.version, champion, probing ? probe.weight : 0) };
}
