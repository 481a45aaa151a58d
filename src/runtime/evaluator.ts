import { ALERTS, type Alert } from "../alerting/alert.js";
import { type Baselines, settingsOf } from "../baselines/baselines.js";
import { saveCalibrations } from "../baselines/stored-calibration.js";
import { messageOf } from "../common/errors.js";
import { type Finding, isAlarming, overallStatus } from "../common/finding.js";
import type { KeyedMutex } from "../common/keyed-mutex.js";
import type { Logger } from "../common/log.js";
import { iso, type Span } from "../common/time.js";
import type { Config } from "../config/schema.js";
import { canaryEvidence } from "../evaluation/canary-evidence.js";
import { examine } from "../evaluation/examine.js";
import { withSince } from "../evaluation/finding-since.js";
import { type DueWindow, dueWindows, PROGRESS, type Progress } from "../evaluation/progress.js";
import { countNewLabels, latestTraffic } from "../evaluation/responder-evidence.js";
import { decide, loadModelState } from "../evaluation/step.js";
import { checkUpstream } from "../evaluation/upstream.js";
import { pluginDetectors } from "../plugins/detectors.js";
import type { Plugins } from "../plugins/load.js";
import type { Database } from "../store/db/database.js";
import { StoreUnavailable } from "../store/db/unavailable.js";
import { saveFindings } from "../store/repos/findings.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import { storedTimeline } from "./stored-timeline.js";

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
  config: Config;
  baselines: Baselines;
  plugins: Plugins;
  mutex: KeyedMutex;
  log: Logger;
  onEvaluated(evaluation: Evaluation): void;
  onFailed(model: string): void;
}

/** One turn of a model's schedule. */
export interface Tick {
  now: number;
  next: number;
  /** False once the process is stopping, or the model has passed to another. */
  proceed(): boolean;
}

async function evaluateWindow(
  parts: EvaluatorParts,
  model: string,
  due: DueWindow,
  tick: Tick,
): Promise<Progress | undefined> {
  const { database, config, baselines } = parts;
  const began = performance.now();
  const settings = settingsOf(config, model);
  const { window, replayed } = due;
  const timeline = await storedTimeline(database, baselines, model);
  const examined = await examine(timeline, window, settings, {
    plugged: pluginDetectors(parts.plugins, model),
  });
  const feeds = replayed ? [] : await checkUpstream(settings.responder.upstream);
  const open = await loadState(database, ALERTS, { models: [model], open: true });
  const findings = withSince([...feeds, ...examined.findings], open, window, {
    delay: settings.delay,
    clock: iso,
  });
  const status = overallStatus([...feeds.filter((feed) => feed.status !== "ok"), ...examined.findings]);
  const ground = { database, timeline, model, settings, end: window.end };
  const trial = replayed ? undefined : await canaryEvidence(ground);
  const latest = replayed ? undefined : await latestTraffic(database, model, window, examined.served);
  const newLabels = await countNewLabels(database, model, settings);

  const now = window.end + settings.delay;
  const progress: Progress = {
    id: model,
    model,
    created_at: 0,
    window,
    status,
    error: null,
    calibration: examined.calibration,
    evaluated_at: now,
    due_at: replayed ? now : tick.next,
    ...(status === "warning" && !findings.some(isAlarming) && { bad_day: true }),
  };
  // The model can pass to another process during any wait, so each write asks again.
  if (!tick.proceed()) return undefined;
  await saveCalibrations(database, baselines, model);
  if (!tick.proceed()) return undefined;
  await saveFindings(database, model, window, findings);
  const step = await parts.mutex.run(model, async () => {
    const state = await loadModelState(database, model, settings, now);
    if (!tick.proceed()) return undefined;
    const timing = replayed ? "replayed" : "live";
    const decided = decide(state, {
      model,
      settings,
      routing: config,
      window,
      ...examined,
      findings,
      trial,
      latest,
      newLabels,
      now,
      timing,
    });
    await saveState(database, [...decided.changes, ...changes(PROGRESS, [progress])]);
    return decided;
  });
  if (!step) return undefined;
  parts.onEvaluated({
    model,
    window,
    findings,
    news: step.news,
    updates: step.updates,
    seconds: (performance.now() - began) / 1000,
  });
  return progress;
}

/** Holds the error of a model that has never been evaluated. */
function firstAttempt(model: string, window: Span, { now, next }: Tick): Progress {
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

/** Brings one model up to date. It never throws: a failure is recorded, and the next tick tries again. */
export async function evaluate(parts: EvaluatorParts, model: string, tick: Tick): Promise<void> {
  const { database, config, log } = parts;
  let last: Progress | undefined;
  let attempted: Span | undefined;
  try {
    [last] = await loadState(database, PROGRESS, { models: [model] });
    for (const due of dueWindows(last, tick.now, settingsOf(config, model))) {
      attempted = due.window;
      if (!tick.proceed()) return;
      last = await evaluateWindow(parts, model, due, tick).catch((error: unknown) => {
        // A past window that cannot be judged must not keep the present one waiting.
        if (!due.replayed || error instanceof StoreUnavailable) throw error;
        log.error(
          { model, window_end: iso(due.window.end), error: messageOf(error) },
          "missed window skipped",
        );
        return last;
      });
    }
  } catch (error) {
    log.error({ model, error: messageOf(error) }, "evaluation failed");
    parts.onFailed(model);
    // With no attempt, the stored progress could not be read; with no leave to proceed, it may be another's.
    if (!attempted || !tick.proceed()) return;
    const failed = { ...(last ?? firstAttempt(model, attempted, tick)), error: messageOf(error) };
    // If the store is what failed, this fails too, and the model shows as overdue instead.
    await saveState(database, changes(PROGRESS, [failed])).catch(() => {});
  }
}
