import { DAY, MINUTE, SECOND } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { TrialEvidence } from "../releases/canary.js";
import { judgeTrial, type TrialJudgement } from "../releases/judge.js";
import { RELEASES } from "../releases/release.js";
import { whyNotComparable } from "../releases/stages.js";
import { brokenSpanOf } from "../responder/incidents/incident.js";
import type { ResponderState } from "../responder/state.js";
import type { Database } from "../store/db/database.js";
import { loadState } from "../store/repos/state.js";
import { countTrial, firstEvents, liveRowsByVersion, type TrialQuery } from "../store/repos/trials.js";
import type { TrialCounts } from "../summary/trial.js";
import { loadResponderState } from "./responder-state.js";
import type { Timeline } from "./timeline.js";

/** One model's stored traffic, up to `end`. */
export interface StoredTraffic {
  database: Database;
  timeline: Timeline;
  model: string;
  settings: ModelConfig;
  end: number;
}

const STRATA_PER_WINDOW = 12;
const LONGEST_TRIAL = 30 * DAY;
/** A version with no rows for this long is not being rolled out. */
const LATELY = 5 * MINUTE;

/** Two versions are compared within stretches of time this long. */
export function stratumLength({ window }: ModelConfig): number {
  return Math.max(SECOND, Math.round(window / STRATA_PER_WINDOW));
}

async function count(
  { database, timeline, model, settings, end }: StoredTraffic,
  { incidents }: ResponderState,
  sides: Pick<TrialQuery, "candidate" | "champion" | "starts">,
): Promise<TrialCounts> {
  const outcomes = await timeline.outcomesOf(sides.champion, { start: end, end }, settings);
  return countTrial(database, {
    model,
    ...sides,
    end,
    task: outcomes?.baseline.plan.task,
    metrics: Object.keys(settings.metrics),
    slice: stratumLength(settings),
    // Rows that the candidate itself broke are evidence against it.
    exclude: incidents.flatMap((incident) =>
      incident.culprit === sides.candidate ? [] : (brokenSpanOf(incident) ?? []),
    ),
  });
}

/** What the running canary has served so far, if one is running. */
export async function canaryEvidence(ground: StoredTraffic): Promise<TrialEvidence | undefined> {
  const { database, model, settings, end } = ground;
  const [release] = await loadState(database, RELEASES, { models: [model], having: { stage: ["canary"] } });
  if (!release?.trial) return undefined;
  const { version, trial } = release;
  const state = await loadResponderState(database, model, settings.responder, end);
  const { champion, starts } = trial;
  return { version, starts, counts: await count(ground, state, { candidate: version, champion, starts }) };
}

/** The newest of the versions that are sharing the traffic now. */
async function versionInRollout({ database, model, end }: StoredTraffic): Promise<string | undefined> {
  const live = await liveRowsByVersion(database, model, { start: end - LATELY, end });
  const serving = [...(await firstEvents(database, model)).keys()].filter((version) =>
    live.some((each) => each.version === version),
  );
  return serving.length > 1 ? serving[0] : undefined;
}

export interface RolloutJudgement extends TrialJudgement {
  version: string | null;
  against: string | null;
}

/** Judges a version on all that it has served beside another, whoever split the traffic. */
export async function judgeRollout(
  ground: StoredTraffic,
  asked: { version?: string | undefined; against?: string | undefined },
): Promise<RolloutJudgement> {
  const { database, model, settings, end } = ground;
  const state = await loadResponderState(database, model, settings.responder, end);
  const { champion, previous, rolled_back } = state.deployment;
  const version = asked.version ?? (await versionInRollout(ground)) ?? null;
  // A rollout that has passed half of the traffic has already been taken for the champion.
  const against = asked.against ?? (version === champion ? previous : champion);
  const unjudged = (
    reason: string,
    verdict: TrialJudgement["verdict"] = "inconclusive",
  ): RolloutJudgement => ({
    version,
    against,
    verdict,
    reason,
    rows: 0,
    metrics: [],
  });
  if (version === null) return unjudged("No version was named, and no two are sharing the traffic.");
  if (rolled_back.includes(version)) return unjudged(`Version ${version} was rolled back.`, "fail");
  if (against === null || against === version)
    return unjudged("No other version is known to compare it with.");
  const held = whyNotComparable(state);
  if (held !== null) return unjudged(held);
  const first = (await firstEvents(database, model)).get(version);
  if (first === undefined) return unjudged(`Version ${version} has sent no events.`);
  const trial = state.releases.find((each) => each.version === version && each.stage === "canary")?.trial;
  const starts = trial?.starts ?? [Math.max(first, end - LONGEST_TRIAL)];
  const counts = await count(ground, state, { candidate: version, champion: against, starts });
  return { version, against, ...judgeTrial(counts, settings) };
}
