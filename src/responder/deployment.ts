import { maxBy, sum } from "../common/collections.js";
import type { Span } from "../common/time.js";
import type { ResponderConfig } from "../config/responder.js";
import type { Kind, StateRecord } from "../store/repos/state.js";
import type { Intent } from "./actions/action.js";

/** One version's rows in a window. '' stands for rows that name none. */
export interface VersionTraffic {
  version: string;
  rows: number;
  /** Of those, the ones whose answer nobody saw. */
  shadow: number;
}

/** What each version served in some span. */
export interface Traffic {
  span: Span;
  served: readonly VersionTraffic[];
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
  /** The last time that traffic was moved, away from which version, and whether it has been seen to follow. */
  move?: { at: number; from: string | null; followed: boolean };
}

export const DEPLOYMENTS: Kind<Deployment> = { name: "deployment", isOpen: () => true };

const VERSIONS_REMEMBERED = 100;
/** A champion with less of the traffic than this has been taken out, but for some pods that lag. */
const STRAGGLERS = 0.1;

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

/** The end of the window in which a version first served; 0 for one that never has. */
export function arrivalOf(deployment: Deployment, version: string | null): number {
  return deployment.seen[ageOf(deployment, version)]?.at ?? 0;
}

function liveRows(served: readonly VersionTraffic[], version?: string): number {
  const own = served.filter((each) => each.version !== "" && (version ?? each.version) === each.version);
  return sum(own.map(({ rows, shadow }) => rows - shadow));
}

function withArrivals(deployment: Deployment, { served, span }: Traffic): Deployment {
  const arrivals = served
    .filter(({ version }) => liveRows(served, version) > 0 && ageOf(deployment, version) === -1)
    .map(({ version }) => ({ version, at: span.end }))
    .sort((a, b) => a.version.localeCompare(b.version, "en", { numeric: true }));
  if (arrivals.length === 0) return deployment;
  return { ...deployment, seen: [...deployment.seen, ...arrivals].slice(-VERSIONS_REMEMBERED) };
}

export interface TrafficObservation {
  window: Traffic;
  latest: Traffic | undefined;
  /** The versions that traffic fell back to in the window. */
  standIns: readonly string[];
  settings: ResponderConfig;
}

/** Whether a person has gone back from the champion to an older version, by some means of their own. */
function isReverted(
  { champion, move }: Deployment,
  version: string,
  { served }: Traffic,
  { window, settings }: TrafficObservation,
): boolean {
  const { start, end } = window.span;
  // Pods may be slow to follow a move. They are given two windows.
  const lagging = move?.from === version && !move.followed && start - move.at < end - start;
  if (champion === null || lagging) return false;
  // A pod whose calls fail uses the fallback by itself, but goes on trying the champion.
  if (liveRows(window.served, champion) === 0) return true;
  if (version === settings.fallback_version) return false;
  return liveRows(served) >= settings.min_rows && liveRows(served, champion) < STRAGGLERS * liveRows(served);
}

/** In a fallback, what the pods serve in the champion's place shows only in the rest of the traffic. */
function besideFallback({ fallback }: Deployment, observation: TrafficObservation): TrafficObservation {
  if (!fallback) return observation;
  const { window, latest, settings } = observation;
  const spares = [fallback.version, settings.fallback_version];
  // A fallback that the pods choose for themselves could have any name.
  const rest = ({ span, served }: Traffic): Traffic => ({
    span,
    served: fallback.version === null ? [] : served.filter(({ version }) => !spares.includes(version)),
  });
  return { ...observation, window: rest(window), latest: latest && rest(latest) };
}

/** Learns of releases and reverts that were made elsewhere, from which version has the traffic. */
export function observeTraffic(before: Deployment, whole: TrafficObservation): Deployment {
  const deployment = withArrivals(before, whole.window);
  const observation = besideFallback(deployment, whole);
  const { window, latest, standIns, settings } = observation;
  const { champion, canary, rolled_back, move } = deployment;
  const traffic = latest && liveRows(latest.served) >= settings.min_rows ? latest : window;
  const live = traffic.served.filter(({ version }) => liveRows(traffic.served, version) > 0);
  const busiest = maxBy(live, ({ rows, shadow }) => rows - shadow)?.version;
  if (busiest === undefined || rolled_back.includes(busiest)) return deployment;
  if (champion === null) {
    const previous = deployment.seen[ageOf(deployment, busiest) - 1]?.version ?? null;
    return { ...deployment, champion: busiest, previous };
  }
  if (busiest === champion)
    return move?.followed === false ? { ...deployment, move: { ...move, followed: true } } : deployment;
  // Rows from before the last move say nothing of where the traffic is now.
  const outdated = move !== undefined && traffic.span.start < move.at;
  const arrivedSince = arrivalOf(deployment, busiest) > (move?.at ?? 0);
  if (busiest === canary?.version || standIns.includes(busiest) || (outdated && !arrivedSince))
    return deployment;

  const moved = {
    ...deployment,
    champion: busiest,
    move: { at: window.span.end, from: champion, followed: true },
  };
  const isNewer = ageOf(deployment, busiest) > ageOf(deployment, champion);
  if (isNewer && busiest !== settings.fallback_version && busiest !== deployment.previous)
    return { ...moved, previous: champion };
  // The version that a person left is nothing to roll back to.
  return isReverted(deployment, busiest, traffic, observation) ? { ...moved, previous: null } : deployment;
}

/** The deployment once an action has been taken. `incident` is null for what a person asked for. */
export function applyIntent(
  deployment: Deployment,
  { type, from, to }: Intent,
  incident: string | null,
  now: number,
): Deployment {
  const canary = [from, to].includes(deployment.canary?.version ?? "") ? null : deployment.canary;
  const move = { at: now, from, followed: false };
  switch (type) {
    case "fallback":
      return { ...deployment, fallback: { since: now, version: to, incident } };
    case "restore":
      return { ...deployment, fallback: null, move };
    case "rollback": {
      const rolled_back = [...new Set([...deployment.rolled_back, from ?? []].flat())];
      if (from !== deployment.champion && to === deployment.champion) {
        const previous = deployment.previous === from ? null : deployment.previous;
        return { ...deployment, previous, rolled_back, canary };
      }
      // The responder leaves a fallback to end with its causes, unless it has become the champion itself.
      const fallback = incident === null || deployment.fallback?.version === to ? null : deployment.fallback;
      return { ...deployment, champion: to, previous: null, rolled_back, canary, fallback, move };
    }
    case "promote":
      return { ...deployment, champion: to, previous: deployment.champion, canary, move };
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
