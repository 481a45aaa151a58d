import type { Alert } from "../alerting/alert.js";
import { digest } from "../common/digest.js";
import type { Finding } from "../common/finding.js";
import { formatDuration } from "../common/time.js";
import { requestAction } from "../responder/actions/lifecycle.js";
import type { Problem } from "../responder/incidents/diagnosis.js";
import { RESPONDER } from "../responder/incidents/incident.js";
import { intentFor } from "../responder/policy/remedies.js";
import type { StateDraft } from "../responder/state.js";
import type { TrialCounts } from "../summary/trial.js";
import { judgeTrial, type TrialJudgement } from "./judge.js";
import type { Release, Trial } from "./release.js";
import { beginStep, recordRelease, whyNotComparable } from "./stages.js";

/** Counts, with the canary and the steps that they were taken for. */
export interface TrialEvidence {
  version: string;
  starts: readonly number[];
  counts: TrialCounts;
}

function act(draft: StateDraft, release: Release, trial: Trial, judgement: TrialJudgement): void {
  const { now, settings, pause } = draft.context;
  const { steps, timeout, on_timeout } = settings.canary;
  const want = (type: "promote" | "rollback", reason: string, rows: number, ask = false): void => {
    const intent = intentFor(type, reason, release.version, draft.deployment, settings.responder);
    const since = trial.starts[0] ?? trial.since;
    const cause = { id: digest("trial", release.id, since), since };
    const incidents = draft.openIncidents;
    const incident =
      (incidents.find(({ culprit }) => culprit === release.version) ?? incidents.at(-1))?.id ?? null;
    requestAction(draft, intent, { cause, incident, rows, stale: false, needsApproval: ask });
  };
  // The config may have lost steps since the canary began.
  const { duration = 0, min_rows = 0 } = steps[trial.starts.length - 1] ?? {};
  const overtime = now - trial.since - duration;
  const done = overtime >= 0 && trial.step_rows >= min_rows;
  const { verdict, reason, rows } = judgement;
  if (verdict === "fail") want("rollback", reason, rows);
  else if (done && trial.starts.length < steps.length) {
    if (!pause) beginStep(draft, release, trial.starts);
  } else if (done && verdict === "pass") want("promote", reason, rows);
  else if (overtime >= timeout) {
    const lack = done ? reason : `Its step has had ${trial.step_rows} of ${min_rows} rows.`;
    const why = `The canary is undecided after ${formatDuration(duration + timeout)}. ${lack}`;
    // This rests on the clock, and on no number of rows.
    want(on_timeout === "ask" ? "promote" : "rollback", why, Number.POSITIVE_INFINITY, on_timeout === "ask");
  }
}

/** Judges the running canary, and holds it, steps it up, promotes it or rolls it back. */
export function advanceCanary(
  draft: StateDraft,
  evidence: TrialEvidence | undefined,
  problems: readonly Problem[],
): void {
  const { now, settings } = draft.context;
  const release = draft.releases.find(({ stage }) => stage === "canary");
  if (!release?.trial) return;
  const held = whyNotComparable(draft);
  if (held !== null) {
    const waiting = { ...release, trial: { ...release.trial, held, since: now } };
    if (release.trial.held === null) recordRelease(draft, waiting, `Its canary is on hold. ${held}`);
    else draft.putRelease(waiting);
    return;
  }
  // A command may have started another canary while the rows were being counted.
  if (evidence?.version !== release.version || evidence.starts.at(-1) !== release.trial.starts.at(-1)) return;
  const judgement = judgeTrial(evidence.counts, settings);
  const trial = { ...release.trial, held, judgement, step_rows: evidence.counts.rows.at(-1) ?? 0 };
  draft.putRelease({ ...release, trial });
  // Its test sees only some metrics. A version that its alerts blame gets no more traffic, whatever those say.
  const blamed = problems.some(
    ({ diagnosis, alert }) => diagnosis === "bad_release" && alert.version === release.version,
  );
  if (!blamed || judgement.verdict === "fail") act(draft, { ...release, trial }, trial, judgement);
}

/** A canary that has failed or timed out, and is still serving, needs a person. */
export function canaryConcerns({ releases, context }: StateDraft, open: readonly Alert[]): Finding[] {
  const { steps, timeout } = context.settings.canary;
  const about = { detector: RESPONDER, subject: "canary", rows: 0, metrics: {} };
  const { version, trial } = releases.find(({ stage }) => stage === "canary") ?? {};
  if (trial?.judgement) {
    const failed = trial.judgement.verdict === "fail";
    const overdue = context.now - trial.since >= (steps[trial.starts.length - 1]?.duration ?? 0) + timeout;
    const reason = `The canary of version ${version} has ${failed ? "failed" : "timed out"}, and is still serving. ${trial.judgement.reason}`;
    if (failed || overdue) return [{ ...about, status: "warning", reason }];
  }
  const raised = open.some(({ detector, subject }) => detector === RESPONDER && subject === about.subject);
  return raised ? [{ ...about, status: "ok", reason: "No canary needs a person." }] : [];
}
