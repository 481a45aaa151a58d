import { digest } from "../common/digest.js";
import { formatShare } from "../common/text.js";
import { endAction } from "../responder/actions/lifecycle.js";
import type { Deployment } from "../responder/deployment.js";
import { openIncidentsOf, RESPONDER } from "../responder/incidents/incident.js";
import { modeOf } from "../responder/policy/guardrails.js";
import type { ResponderState, StateDraft } from "../responder/state.js";
import type { Lineage, Registration, Release, Stage } from "./release.js";

/** Stores a release's new state, with a line in its history, and tells people. */
export function recordRelease(draft: StateDraft, release: Release, text: string, actor = RESPONDER): Release {
  const entry = { at: draft.context.now, actor, stage: release.stage, text };
  const next = { ...release, history: [...release.history, entry] };
  draft.putRelease(next);
  draft.updates.push({ text: `Version ${release.version}: ${text}`, incident: null });
  return next;
}

/** Why no version can be compared with the champion now, if none can. */
export function whyNotComparable({ deployment, incidents }: ResponderState): string | null {
  if (deployment.fallback) return "Traffic is on the fallback.";
  const broken = openIncidentsOf(incidents).some(({ diagnosis }) => diagnosis === "upstream_data");
  return broken ? "The data feeding the model is broken." : null;
}

function obstacle(draft: StateDraft, version: string): string | null {
  const { deployment } = draft;
  const { champion, canary, rolled_back } = deployment;
  if (rolled_back.includes(version)) return `Version ${version} was rolled back.`;
  if (champion === version) return `Version ${version} is already the champion.`;
  if (champion === null) return "No champion is known yet: its events must name their version.";
  if (canary) return `Version ${canary.version} is the canary, and there is one at a time.`;
  return whyNotComparable(draft);
}

/** Moves a canary on to its next step, or with no `starts` to its first. */
export function beginStep(draft: StateDraft, release: Release, starts: number[], actor = RESPONDER): void {
  const { now, settings } = draft.context;
  const { steps } = settings.canary;
  const { champion } = draft.deployment;
  const weight = steps[starts.length]?.weight;
  if (weight === undefined || champion === null) return;
  const judgement = starts.length > 0 ? (release.trial?.judgement ?? null) : null;
  const trial = {
    champion,
    starts: [...starts, now],
    weight,
    since: now,
    step_rows: 0,
    held: null,
    judgement,
  };
  draft.deployment = { ...draft.deployment, canary: { version: release.version, weight } };
  const text = `Canary step ${starts.length + 1} of ${steps.length}, with ${formatShare(weight)} of the traffic, against version ${champion}.`;
  recordRelease(draft, { ...release, stage: "canary", queued: false, trial }, text, actor);
}

/** Registering a version again adds to its lineage. */
function register(
  draft: StateDraft,
  version: string,
  lineage: Lineage,
  text: string,
  actor: string,
): Release {
  const known = draft.releases.find((each) => each.version === version);
  if (known) {
    const release = { ...known, lineage: { ...known.lineage, ...lineage } };
    draft.putRelease(release);
    return release;
  }
  const { model } = draft.deployment;
  const identity = { id: digest("release", model, version), model, created_at: draft.context.now, version };
  const fresh: Release = {
    ...identity,
    stage: "registered",
    lineage,
    queued: false,
    trial: null,
    history: [],
  };
  return recordRelease(draft, fresh, text, actor);
}

/** What the deployment makes of a release, whoever changed it. */
function stageOf({ champion, canary, rolled_back }: Deployment, { version, stage }: Release): Stage {
  if (rolled_back.includes(version)) return "rolled_back";
  if (version === champion) return "champion";
  if (version === canary?.version) return "canary";
  if (stage === "canary" || stage === "rolled_back") return "registered";
  return stage === "champion" ? "retired" : stage;
}

const NEWS: Partial<Record<Stage, string>> = {
  rolled_back: "Rolled back.",
  champion: "Now the champion.",
  retired: "No longer the champion.",
};

function dropProposals(draft: StateDraft, version: string): void {
  for (const action of draft.actions) {
    const about = action.type === "promote" ? action.to : action.type === "rollback" && action.from;
    if (action.status === "proposed" && about === version)
      endAction(draft, action, "expired", "Its canary is over.");
  }
}

function follow(draft: StateDraft, release: Release): void {
  const { deployment, context } = draft;
  const stage = stageOf(deployment, release);
  if (stage === release.stage) {
    // What was learned against another champion says nothing of this one.
    if (stage === "canary" && release.trial?.champion !== deployment.champion) {
      dropProposals(draft, release.version);
      beginStep(draft, release, []);
    }
    return;
  }
  if (release.stage === "canary") dropProposals(draft, release.version);
  const cause = draft.actions.findLast(
    ({ started_at, from, to }) => started_at === context.now && [from, to].includes(release.version),
  );
  const text = `${NEWS[stage] ?? "Its canary is over."} ${cause?.reason ?? ""}`.trim();
  recordRelease(draft, { ...release, stage, queued: false }, text, cause?.decided_by ?? cause?.actor);
}

function startsUnasked(draft: StateDraft): boolean {
  return modeOf(draft, { type: "promote" }) === "auto";
}

/** Brings each release's stage into line with the deployment, and starts a queued canary once it may. */
export function settleReleases(draft: StateDraft): void {
  for (const release of draft.releases) follow(draft, release);
  const next = draft.releases.find(({ queued }) => queued);
  if (next && startsUnasked(draft) && !draft.context.pause && obstacle(draft, next.version) === null)
    beginStep(draft, next, []);
}

/** The newest retrained version takes the place of any that was still waiting. */
export function queueRetrained(draft: StateDraft, version: string, action: string, actor: string): void {
  const release = register(draft, version, {}, `Registered by retrain ${action}.`, actor);
  if (!["registered", "shadow"].includes(stageOf(draft.deployment, release))) return;
  for (const other of draft.releases) if (other.queued) draft.putRelease({ ...other, queued: false });
  const command = `driftwarden release register ${release.model} ${version} --stage canary`;
  const paused = draft.context.pause ? "Automatic actions are paused." : null;
  const wait = startsUnasked(draft) ? (paused ?? obstacle(draft, version)) : `A person starts it: ${command}`;
  if (wait === null) draft.putRelease({ ...release, queued: true });
  else recordRelease(draft, { ...release, queued: true }, `Its canary waits. ${wait}`);
}

/** Lets a version that was rolled back serve again. It gets no traffic until it is promoted or tried. */
export function reinstate(draft: StateDraft, version: string, actor: string, note: string): void {
  const { deployment } = draft;
  if (!deployment.rolled_back.includes(version)) return;
  draft.deployment = {
    ...deployment,
    rolled_back: deployment.rolled_back.filter((each) => each !== version),
  };
  const release = register(draft, version, {}, "Registered.", actor);
  recordRelease(draft, { ...release, stage: "registered" }, `Reinstated. ${note}`.trim(), actor);
}

/** What a person asks for. A refusal is the last line of the release's history. */
export function registerRelease(
  draft: StateDraft,
  { version, stage, lineage }: Registration,
  actor: string,
): void {
  const release = register(draft, version, lineage, "Registered.", actor);
  if (stage === null) return;
  const current = stageOf(draft.deployment, release);
  if (stage === current) {
    draft.putRelease({ ...release, queued: false });
    return;
  }
  const fixed = stage === "canary" || current === "champion" || current === "rolled_back";
  const refusal = fixed ? obstacle(draft, version) : null;
  if (refusal !== null) {
    recordRelease(draft, { ...release, stage: current }, `Not moved to ${stage}. ${refusal}`, actor);
  } else if (stage === "canary") beginStep(draft, release, [], actor);
  else {
    if (current === "canary") {
      draft.deployment = { ...draft.deployment, canary: null };
      dropProposals(draft, version);
    }
    recordRelease(draft, { ...release, stage, queued: false }, `Moved from ${current} to ${stage}.`, actor);
  }
}
