import { digest } from "../common/digest.js";
import { formatShare } from "../common/text.js";
import { end } from "../responder/actions/lifecycle.js";
import type { Deployment } from "../responder/deployment.js";
import { openIncidentsOf, RESPONDER } from "../responder/incidents/incident.js";
import type { Ledger, ResponderState } from "../responder/ledger.js";
import { modeOf } from "../responder/policy/guardrails.js";
import type { Lineage, Registration, Release, Stage } from "./release.js";

/** Stores a release's new state, with a line in its history, and tells people. */
export function chronicle(ledger: Ledger, release: Release, text: string, actor = RESPONDER): Release {
  const entry = { at: ledger.setting.now, actor, stage: release.stage, text };
  const next = { ...release, history: [...release.history, entry] };
  ledger.putRelease(next);
  ledger.updates.push({ text: `Version ${release.version}: ${text}`, incident: null });
  return next;
}

/** Why no version can be compared with the champion now, if none can. */
export function disturbance({ deployment, incidents }: ResponderState): string | null {
  if (deployment.fallback) return "Traffic is on the fallback.";
  const broken = openIncidentsOf(incidents).some(({ diagnosis }) => diagnosis === "upstream_data");
  return broken ? "The data feeding the model is broken." : null;
}

function obstacle(ledger: Ledger, version: string): string | null {
  const { deployment } = ledger;
  const { champion, canary, rolled_back } = deployment;
  if (rolled_back.includes(version)) return `Version ${version} was rolled back.`;
  if (champion === version) return `Version ${version} is already the champion.`;
  if (champion === null) return "No champion is known yet: its events must name their version.";
  if (canary) return `Version ${canary.version} is the canary, and there is one at a time.`;
  return disturbance(ledger);
}

/** Moves a canary on to its next step, or with no `starts` to its first. */
export function beginStep(ledger: Ledger, release: Release, starts: number[], actor = RESPONDER): void {
  const { now, settings } = ledger.setting;
  const { steps } = settings.canary;
  const { champion } = ledger.deployment;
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
  ledger.deployment = { ...ledger.deployment, canary: { version: release.version, weight } };
  const text = `Canary step ${starts.length + 1} of ${steps.length}, with ${formatShare(weight)} of the traffic, against version ${champion}.`;
  chronicle(ledger, { ...release, stage: "canary", queued: false, trial }, text, actor);
}

/** Registering a version again adds to its lineage. */
function register(ledger: Ledger, version: string, lineage: Lineage, text: string, actor: string): Release {
  const known = ledger.releases.find((each) => each.version === version);
  if (known) {
    const release = { ...known, lineage: { ...known.lineage, ...lineage } };
    ledger.putRelease(release);
    return release;
  }
  const { model } = ledger.deployment;
  const identity = { id: digest("release", model, version), model, created_at: ledger.setting.now, version };
  const fresh: Release = {
    ...identity,
    stage: "registered",
    lineage,
    queued: false,
    trial: null,
    history: [],
  };
  return chronicle(ledger, fresh, text, actor);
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

function dropProposals(ledger: Ledger, version: string): void {
  for (const action of ledger.actions) {
    const about = action.type === "promote" ? action.to : action.type === "rollback" && action.from;
    if (action.status === "proposed" && about === version)
      end(ledger, action, "expired", "Its canary is over.");
  }
}

function follow(ledger: Ledger, release: Release): void {
  const { deployment, setting } = ledger;
  const stage = stageOf(deployment, release);
  if (stage === release.stage) {
    // What was learned against another champion says nothing of this one.
    if (stage === "canary" && release.trial?.champion !== deployment.champion) {
      dropProposals(ledger, release.version);
      beginStep(ledger, release, []);
    }
    return;
  }
  if (release.stage === "canary") dropProposals(ledger, release.version);
  const cause = ledger.actions.findLast(
    ({ started_at, from, to }) => started_at === setting.now && [from, to].includes(release.version),
  );
  const text = `${NEWS[stage] ?? "Its canary is over."} ${cause?.reason ?? ""}`.trim();
  chronicle(ledger, { ...release, stage, queued: false }, text, cause?.decided_by ?? cause?.actor);
}

function startsUnasked(ledger: Ledger): boolean {
  return modeOf(ledger, { type: "promote" }) === "auto";
}

/** Brings each release's stage into line with the deployment, and starts a queued canary once it may. */
export function settleReleases(ledger: Ledger): void {
  for (const release of ledger.releases) follow(ledger, release);
  const next = ledger.releases.find(({ queued }) => queued);
  if (next && startsUnasked(ledger) && !ledger.setting.pause && obstacle(ledger, next.version) === null)
    beginStep(ledger, next, []);
}

/** The newest retrained version takes the place of any that was still waiting. */
export function queueRetrained(ledger: Ledger, version: string, action: string, actor: string): void {
  const release = register(ledger, version, {}, `Registered by retrain ${action}.`, actor);
  if (!["registered", "shadow"].includes(stageOf(ledger.deployment, release))) return;
  for (const other of ledger.releases) if (other.queued) ledger.putRelease({ ...other, queued: false });
  const command = `driftwarden release register ${release.model} ${version} --stage canary`;
  const paused = ledger.setting.pause ? "Automatic actions are paused." : null;
  const wait = startsUnasked(ledger)
    ? (paused ?? obstacle(ledger, version))
    : `A person starts it: ${command}`;
  if (wait === null) ledger.putRelease({ ...release, queued: true });
  else chronicle(ledger, { ...release, queued: true }, `Its canary waits. ${wait}`);
}

/** Lets a version that was rolled back serve again. It gets no traffic until it is promoted or tried. */
export function reinstate(ledger: Ledger, version: string, actor: string, note: string): void {
  const { deployment } = ledger;
  if (!deployment.rolled_back.includes(version)) return;
  ledger.deployment = {
    ...deployment,
    rolled_back: deployment.rolled_back.filter((each) => each !== version),
  };
  const release = register(ledger, version, {}, "Registered.", actor);
  chronicle(ledger, { ...release, stage: "registered" }, `Reinstated. ${note}`.trim(), actor);
}

/** What a person asks for. A refusal is the last line of the release's history. */
export function registerRelease(
  ledger: Ledger,
  { version, stage, lineage }: Registration,
  actor: string,
): void {
  const release = register(ledger, version, lineage, "Registered.", actor);
  if (stage === null) return;
  const current = stageOf(ledger.deployment, release);
  if (stage === current) {
    ledger.putRelease({ ...release, queued: false });
    return;
  }
  const fixed = stage === "canary" || current === "champion" || current === "rolled_back";
  const refusal = fixed ? obstacle(ledger, version) : null;
  if (refusal !== null) {
    chronicle(ledger, { ...release, stage: current }, `Not moved to ${stage}. ${refusal}`, actor);
  } else if (stage === "canary") beginStep(ledger, release, [], actor);
  else {
    if (current === "canary") {
      ledger.deployment = { ...ledger.deployment, canary: null };
      dropProposals(ledger, version);
    }
    chronicle(ledger, { ...release, stage, queued: false }, `Moved from ${current} to ${stage}.`, actor);
  }
}
