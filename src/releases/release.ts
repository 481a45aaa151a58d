import { iso } from "../common/time.js";
import type { Kind, StateRecord } from "../store/repos/state.js";
import type { TrialJudgement } from "./judge.js";

/** The stages that can be asked for. The others follow from promotion and rollback. */
export const CHOSEN_STAGES = ["registered", "shadow", "canary"] as const;
type ChosenStage = (typeof CHOSEN_STAGES)[number];
export type Stage = ChosenStage | "champion" | "retired" | "rolled_back";

export const LINEAGE = ["data_hash", "commit", "run", "owner"] as const;
export type Lineage = Partial<Record<(typeof LINEAGE)[number], string | undefined>>;

export interface Registration {
  version: string;
  /** Null leaves a known version where it is. */
  stage: ChosenStage | null;
  lineage: Lineage;
}

/** One run of a canary. */
export interface Trial {
  champion: string;
  /** When each step so far began. */
  starts: number[];
  weight: number;
  /** The current step's clock, which a hold sets back. */
  since: number;
  step_rows: number;
  /** Why it may not advance, if it may not. */
  held: string | null;
  judgement: TrialJudgement | null;
}

export interface Release extends StateRecord {
  version: string;
  stage: Stage;
  lineage: Lineage;
  /** Whether it came from a retrain, and its canary has yet to start. */
  queued: boolean;
  /** The latest, which stays once it is over. */
  trial: Trial | null;
  /** Entries are only ever added. Each has the stage that it left the release in. */
  history: { at: number; actor: string; stage: Stage; text: string }[];
}

export const RELEASES: Kind<Release> = {
  name: "release",
  isOpen: ({ stage }) => stage !== "retired" && stage !== "rolled_back",
};

export function publicRelease(release: Release, steps: number): Record<string, unknown> {
  const { model, version, stage, queued, trial } = release;
  return {
    model,
    version,
    stage,
    queued,
    registered_at: iso(release.created_at),
    lineage: Object.fromEntries(LINEAGE.map((key) => [key, release.lineage[key] ?? null])),
    canary: trial && {
      against: trial.champion,
      started_at: iso(trial.starts[0] ?? trial.since),
      step: trial.starts.length,
      steps,
      weight: trial.weight,
      step_rows: trial.step_rows,
      held: trial.held,
      ...(trial.judgement ?? { verdict: "inconclusive", reason: "Not yet judged.", rows: 0, metrics: [] }),
    },
    history: release.history.map((entry) => ({ ...entry, at: iso(entry.at) })),
  };
}

/** Whether an action took out a canary that never became the champion. */
export function stoppedCanary(
  releases: readonly Release[],
  { type, from }: { type: string; from: string | null },
): boolean {
  const { trial, history = [] } = releases.find(({ version }) => version === from) ?? {};
  return type === "rollback" && Boolean(trial) && !history.some(({ stage }) => stage === "champion");
}
