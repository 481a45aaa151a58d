import type { Action } from "../../actions/action.js";
import type { Deployment, TrafficRoute } from "../../deployment.js";
import {
  type Change,
  type Kind,
  type KubernetesObject,
  type ListObjects,
  type Operation,
  unfit,
} from "./kind.js";
import {
  APPLIED,
  type Applied,
  appliedTo,
  isAsWeLeftIt,
  mayAct,
  mayFollow,
  type Standing,
} from "./ownership.js";
import { describeSplit, isSameSplit, type Split, splitOf } from "./split.js";

/** The route to show, and the action that asks for it, if one does. */
export interface Goal {
  route: TrafficRoute;
  deployment: Deployment;
  action?: Action;
}

function standingOf(kind: Kind, object: KubernetesObject, { deployment, action }: Goal): Standing {
  const applied = appliedTo(object.metadata);
  const recorded = applied?.split.map(({ version }) => version) ?? [];
  const ours = { applied, deployment, current: kind.read(object, recorded) };
  if (isAsWeLeftIt(ours)) return ours;
  const earlier = [deployment.champion, action?.from].flatMap((version) => version ?? []);
  return { ...ours, current: kind.read(object, earlier) };
}

function annotating({ metadata }: KubernetesObject, more: Record<string, string>): Operation[] {
  const annotations = metadata.annotations ?? {};
  if (Object.entries(more).every(([key, value]) => annotations[key] === value)) return [];
  return [{ op: "add", path: "/metadata/annotations", value: { ...annotations, ...more } }];
}

/** The next patch of an object, which may be empty, and what then holds. Throws if it is not ours to change. */
export async function plan(
  kind: Kind,
  object: KubernetesObject,
  goal: Goal,
  list: ListObjects,
): Promise<{ operations: Operation[]; split: Split }> {
  const { route, action } = goal;
  const wanted = splitOf(route, kind.splits);
  const standing = standingOf(kind, object, goal);
  const { current, applied } = standing;
  const temporary = route.mode === "fallback" || wanted.length > 1;
  const arrived = isSameSplit(current, wanted);
  if (!action && !temporary) {
    // The champion also changes when other traffic is seen. Only an action moves traffic for that.
    const unfinished = applied?.temporary && (arrived || isAsWeLeftIt(standing));
    if (!unfinished) return { operations: [], split: current };
  }
  if (!arrived && !(action ? mayAct(standing, action) : mayFollow(standing)))
    throw unfit(`someone else has put ${describeSplit(current)}, so it was left there`);
  const change: Change = arrived
    ? { operations: [], split: wanted }
    : await kind.change(object, current, wanted, list);
  const { operations, split } = change;
  const record: Applied = { split, temporary: temporary || !isSameSplit(split, wanted) };
  const annotations = { ...change.annotations, [APPLIED]: JSON.stringify(record) };
  return { operations: [...operations, ...annotating(object, annotations)], split };
}
