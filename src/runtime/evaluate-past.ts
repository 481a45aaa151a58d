import { setImmediate } from "node:timers/promises";
import { alertKey } from "../alerting/alert.js";
import { settingsOf } from "../baselines/baselines.js";
import { forgetCalibrations } from "../baselines/stored-calibration.js";
import { type Finding, isProblem } from "../common/finding.js";
import { floorTo, HOUR, iso, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { JOBS, type Job, MAX_JOB_WINDOWS } from "../evaluation/jobs.js";
import { alignedWindows, examinePast, type PastWindow, sliceOf } from "../evaluation/past-windows.js";
import { isBatch, runsIn } from "../evaluation/runs.js";
import { pluginDetectors } from "../plugins/detectors.js";
import { saveWindows } from "../store/repos/findings.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import type { EvaluatorParts } from "./judge-window.js";
import type { ModelLocks } from "./model-locks.js";
import { pastTimeline } from "./past-timeline.js";
import { settleRun } from "./stored-runs.js";

/** A kill loses about this much work. */
const TURN_MS = 2000;
/** Nobody asked for more windows than this, so past it they are hours. */
const MOST_UNASKED_WINDOWS = 5000;

export interface PastParts extends EvaluatorParts {
  locks: ModelLocks;
}

/** A job's windows that are over, and what they are whole slices of. The present is the live evaluation's. */
async function windowsOf(
  { deletions }: PastParts,
  { model, reason, reached }: Job,
  whole: Span,
  settings: ModelConfig,
  now: number,
): Promise<{ windows: PastWindow[]; slice: number }> {
  if (isBatch(settings)) {
    const windows: PastWindow[] = [];
    for (const { due, ...span } of runsIn(settings, whole, MAX_JOB_WINDOWS).filter(
      ({ end }) => end > reached && end <= now,
    ))
      windows.push({
        ...span,
        run: { due, ...(await settleRun(deletions, model, { ...span, due }, settings.batch)) },
      });
    return { windows, slice: sliceOf(settings) };
  }
  const many = (whole.end - whole.start) / settings.window > MOST_UNASKED_WINDOWS && reason !== "request";
  const slice = many ? Math.max(HOUR, settings.window) : settings.window;
  const span = { start: reached, end: Math.min(whole.end, floorTo(now - settings.delay, slice)) };
  return { windows: span.start < span.end ? alignedWindows(span, slice) : [], slice };
}

/** Dates each flagged finding from the first window of its run. */
function dated(findings: readonly Finding[], before: readonly Finding[], { start }: Span): Finding[] {
  const began = new Map(
    before.flatMap((each) => (each.since === undefined ? [] : [[alertKey(each), each.since] as const])),
  );
  return findings.map((each) =>
    isProblem(each.status) ? { since: began.get(alertKey(each)) ?? iso(start), ...each } : each,
  );
}

/**
 * Stores the verdicts on a job's span, and has the calibration learn from them. It touches no alert, so it can
 * neither page nor act. It returns early, to be called again, if `proceed` says so or rows were removed meanwhile.
 */
export async function evaluatePast(
  parts: PastParts,
  asked: Job & { span: Span },
  proceed: () => boolean,
): Promise<void> {
  const { database, config, baselines, locks } = parts;
  const { model, span, id } = asked;
  const [settings, removals] = [settingsOf(config, model), locks.removalsFrom(model)];
  // Another process may have deleted the model, or undone the import.
  const mayWrite = async (): Promise<boolean> =>
    proceed() &&
    locks.removalsFrom(model) === removals &&
    (await loadState(database, JOBS, { models: [model], id, open: true })).length > 0;
  const { windows, slice } = await locks.run(model, async () => {
    if (asked.reason === "removal" || settings.batch) baselines.forget(model);
    return windowsOf(parts, asked, span, settings, Date.now());
  });
  const [first, last] = [windows[0], windows.at(-1)];
  const past =
    first &&
    last &&
    (await pastTimeline(
      { database, baselines, model, settings },
      { start: first.start, end: last.end },
      slice,
    ));
  const plugged = pluginDetectors(parts.plugins, model);
  let job: Job = asked;
  let before: Finding[] = [];
  while (JOBS.isOpen(job)) {
    const judged: (Span & { findings: Finding[] })[] = [];
    for (
      const until = performance.now() + TURN_MS;
      past && windows[0] && performance.now() < until && proceed();
    ) {
      const window = windows.shift() as PastWindow;
      before = dated((await examinePast(past.timeline, window, settings, plugged)).findings, before, window);
      judged.push({ start: window.start, end: window.end, findings: before });
      // Most windows come from memory, and hundreds in a row would hold up every request.
      await setImmediate();
    }
    const reached = judged.at(-1)?.end ?? job.reached;
    job = {
      ...job,
      reached,
      windows: job.windows + judged.length,
      finished_at: windows.length === 0 ? Date.now() : null,
    };
    const stored = await locks.run(model, async () => {
      if (!(await mayWrite())) return false;
      await saveWindows(database, model, judged);
      await past?.save();
      await saveState(database, changes(JOBS, [job]));
      if (!JOBS.isOpen(job) && (past || job.reason === "removal")) forgetCalibrations(baselines, model);
      return true;
    });
    if (!stored) return;
  }
}
