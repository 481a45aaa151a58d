import { z } from "zod";
import type { Action } from "../../actions/action.js";
import type { Deployment } from "../../deployment.js";
import type { Metadata } from "./kind.js";
import { isSameSplit, type Split } from "./split.js";

/** The annotation by which our own changes are told from other people's. It is written with them. */
export const APPLIED = "driftwarden/applied";

const appliedSchema = z.object({
  split: z.array(z.object({ version: z.string(), percent: z.number() })),
  /** Set for a fallback, a canary, or a change that has further steps to go. */
  temporary: z.boolean(),
});

export type Applied = z.output<typeof appliedSchema>;

export function appliedTo({ annotations }: Metadata): Applied | undefined {
  try {
    return appliedSchema.parse(JSON.parse(annotations?.[APPLIED] ?? ""));
  } catch {
    return undefined;
  }
}

export interface Standing {
  current: Split;
  applied: Applied | undefined;
  deployment: Deployment;
}

export function isAsWeLeftIt({ current, applied }: Standing): boolean {
  return applied !== undefined && isSameSplit(current, applied.split);
}

/** An action may replace what we left, or what it was decided on. */
export function mayAct(standing: Standing, { type, from, to }: Action): boolean {
  const { current, deployment } = standing;
  if (isAsWeLeftIt(standing)) return true;
  const serving = current.map(({ version }) => version);
  // A rollback is meant to end a bad version's share, whoever gave it one.
  if (type === "rollback" && serving.length === 2)
    return serving.every((each) => each === from || each === to);
  return (
    serving.length === 1 && [from, deployment.champion, ...deployment.rolled_back].includes(serving[0] ?? "")
  );
}

/** Without an action, only what we left may change, except that a canary may begin beside the champion. */
export function mayFollow(standing: Standing): boolean {
  const { current, applied, deployment } = standing;
  if (isAsWeLeftIt(standing)) return true;
  if (applied?.temporary || deployment.fallback) return false;
  return current.length === 1 && current[0]?.version === deployment.champion;
}
