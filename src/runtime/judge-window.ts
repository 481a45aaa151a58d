import { ALERTS, type Alert } from "../alerting/alert.js";
import { type Baselines, settingsOf } from "../baselines/baselines.js";
import { saveCalibrations } from "../baselines/stored-calibration.js";
import { type Finding, isAlarming, overallStatus } from "../common/finding.js";
import type { KeyedMutex } from "../common/keyed-mutex.js";
import type { Logger } from "../common/log.js";
import { iso, type Span, WEEK } from "../common/time.js";
import type { Config } from "../config/schema.js";
import { canaryEvidence } from "../evaluation/canary-evidence.js";
import type { RunExamination } from "../evaluation/examine-run.js";
import { isNewProblem, withSince } from "../evaluation/finding-since.js";
import { withOnsets } from "../evaluation/onset.js";
import { type DueWindow, PROGRESS, type Progress } from "../evaluation/progress.js";
import { countNewLabels, latestTraffic } from "../evaluation/responder-evidence.js";
import { decide, loadModelState } from "../evaluation/step.js";
import type { Timeline } from "../evaluation/timeline.js";
import { checkUpstream } from "../evaluation/upstream.js";
import type { Plugins } from "../plugins/load.js";
import type { Database } from "../store/db/database.js";
import type { Deletions } from "../store/db/deletions.js";
import { isImported, isOnlyImported } from "../store/repos/arrivals.js";
import { saveFindings } from "../store/repos/findings.js";
import { eventsDuring } from "../store/repos/labels.js";
import { changes, loadState, saveState } from "../store/repos/state.js";

/** What one window came to, once it is stored. */
export interface Evaluation {
  model: string;
  window: Span;
  findings: Finding[];
  news: Alert[];
  /** What the responder did. */
  updates: string[];
  seconds: number;
}

export interface EvaluatorParts {
  database: Database;
  deletions: Deletions;
  config: Config;
  baselines: Baselines;
  plugins: Plugins;
  /** Held while a model's records are read, changed and saved. */
  mutex: KeyedMutex;
  log: Logger;
  /** Reads what is new in a model's sources. */
  pull?(model: string, tick: Tick): Promise<void>;
  onEvaluated(evaluation: Evaluation): void;
  /** Hears of a batch model that had no run to judge. */
  onWaiting?(model: string): void;
  onFailed(model: string): void;
}

/** One turn of a model's schedule. */
export interface Tick {
  now: number;
  next: number;
  /** False once the process is stopping, or the model has passed to another. */
  proceed(): boolean;
  /** Whether a person asked for it, and so says that a batch model's run is complete. */
  asked?: boolean;
}

/** A window that is to be judged, as of `now`. */
interface Turn extends DueWindow, Pick<Progress, "model" | "error" | "run"> {
  timeline: Timeline;
  now: number;
  /** Whether its rows are history, whose verdicts are stored and lead to nothing. */
  isHistory?: boolean;
}

/** The progress of a model that has yet to be judged. */
export function blankProgress(model: string, window: Span, { now, next }: Tick): Progress {
  return {
    id: model,
    model,
    created_at: 0,
    window,
    status: "no_data",
    error: null,
    evaluated_at: now,
    due_at: next,
  };
}

/** A new problem is dated from its rows, and an old one by its alert. */
async function dated(
  { database, config }: EvaluatorParts,
  turn: Turn,
  findings: Finding[],
): Promise<Finding[]> {
  const { model, window, timeline } = turn;
  const open = await loadState(database, ALERTS, { models: [model], open: true });
  const rows = { database, source: eventsDuring(model, window).source };
  const isNew = (finding: Finding): boolean => isNewProblem(finding, open);
  const found = await withOnsets(findings, rows, (version) => timeline.baselineOf(version), window, isNew);
  return withSince(found, open, window, { delay: settingsOf(config, model).delay, clock: iso });
}

/** Judges one live window, and stores all that follows from it. Undefined if the model is no longer this process's. */
export async function judgeAndStoreWindow(
  parts: EvaluatorParts,
  turn: Turn,
  examine: () => Promise<RunExamination>,
  tick: Tick,
): Promise<Progress | undefined> {
  const { database, config, baselines } = parts;
  const { model, timeline, window, replayed, now, error, run } = turn;
  const began = performance.now();
  const settings = settingsOf(config, model);
  const { served, calibration, ...examined } = await examine();
  const feeds = replayed ? [] : await checkUpstream(settings.responder.upstream);
  const findings = await dated(parts, turn, [...feeds, ...examined.findings]);
  const status = overallStatus([...feeds.filter((feed) => feed.status !== "ok"), ...examined.findings]);
  const trial = replayed
    ? undefined
    : await canaryEvidence({ database, timeline, model, settings, end: window.end });
  const latest = replayed ? undefined : await latestTraffic(database, model, window, served);
  const newLabels = await countNewLabels(database, model, settings);

  const progress: Progress = {
    ...blankProgress(model, window, { ...tick, now, next: replayed ? now : tick.next }),
    status,
    error,
    calibration,
    run,
    ...(status === "warning" && !findings.some(isAlarming) && { bad_day: true }),
  };
  // The model can pass to another process during any wait, so each write asks again.
  if (!tick.proceed()) return undefined;
  await saveCalibrations(database, baselines, model);
  if (!tick.proceed()) return undefined;
  await saveFindings(database, model, window, findings);
  if (turn.isHistory) return progress;
  // A file that someone loaded says nothing sure of what is being served now.
  const unserved =
    findings.some(isAlarming) &&
    (await isImported(database, model, window)) &&
    (await isOnlyImported(database, model, now - WEEK));
  const step = await parts.mutex.run(model, async () => {
    const state = await loadModelState(database, model, settings, now);
    if (!tick.proceed()) return undefined;
    const timing = replayed ? "replayed" : "live";
    const decided = decide(state, {
      model,
      settings,
      routing: config,
      window,
      served,
      findings,
      trial,
      latest,
      newLabels,
      now,
      timing,
      unserved,
    });
    await saveState(database, [...decided.changes, ...changes(PROGRESS, [progress])]);
    return decided;
  });
  if (!step) return undefined;
  const seconds = (performance.now() - began) / 1000;
  parts.onEvaluated({ model, window, findings, news: step.news, updates: step.updates, seconds });
  return progress;
}
