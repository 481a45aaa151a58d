import { settingsOf } from "../baselines/baselines.js";
import { messageOf } from "../common/errors.js";
import { iso, type Span } from "../common/time.js";
import { traced } from "../common/tracing.js";
import { examine } from "../evaluation/examine.js";
import { type DueWindow, dueWindows, PROGRESS, type Progress } from "../evaluation/progress.js";
import { isBatch } from "../evaluation/runs.js";
import { pluginDetectors } from "../plugins/detectors.js";
import { StoreUnavailable } from "../store/db/unavailable.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import { evaluateRuns } from "./evaluate-runs.js";
import { blankProgress, type EvaluatorParts, judgeAndStoreWindow, type Tick } from "./judge-window.js";
import { storedTimeline } from "./stored-timeline.js";

async function evaluateWindow(
  parts: EvaluatorParts,
  model: string,
  due: DueWindow & Pick<Progress, "error">,
  tick: Tick,
): Promise<Progress | undefined> {
  const settings = settingsOf(parts.config, model);
  const timeline = await storedTimeline(parts.database, parts.baselines, model);
  const plugged = pluginDetectors(parts.plugins, model);
  const turn = { ...due, model, timeline, now: due.window.end + settings.delay };
  const attributes = { model, window_end: iso(due.window.end) };
  return traced("evaluate", { attributes }, () =>
    judgeAndStoreWindow(parts, turn, () => examine(timeline, due.window, settings, { plugged }), tick),
  );
}

/** Why a model's sources could not be read, or null. It is judged all the same, so that its silence alerts. */
async function pull(parts: EvaluatorParts, model: string, tick: Tick): Promise<string | null> {
  try {
    await parts.pull?.(model, tick);
    return null;
  } catch (error) {
    if (error instanceof StoreUnavailable) throw error;
    parts.log.error({ model, error: messageOf(error) }, "cannot read a source");
    return messageOf(error);
  }
}

/** Brings one model up to date. It never throws: a failure is recorded, and the next tick tries again. */
export async function evaluate(parts: EvaluatorParts, model: string, tick: Tick): Promise<void> {
  const { database, config, log } = parts;
  const settings = settingsOf(config, model);
  let attempted: Span | undefined;
  try {
    const error = await pull(parts, model, tick);
    let [last] = await loadState(database, PROGRESS, { models: [model] });
    if (isBatch(settings)) {
      attempted = { start: tick.now - settings.window, end: tick.now };
      await evaluateRuns(parts, model, settings, { last, error }, tick);
    }
    for (const due of settings.batch ? [] : dueWindows(last, tick.now, settings)) {
      attempted = due.window;
      if (!tick.proceed()) return;
      last = await evaluateWindow(parts, model, { ...due, error }, tick).catch((failure: unknown) => {
        // A past window that cannot be judged must not keep the present one waiting.
        if (!due.replayed || failure instanceof StoreUnavailable) throw failure;
        log.error(
          { model, window_end: iso(due.window.end), error: messageOf(failure) },
          "missed window skipped",
        );
        return last;
      });
    }
    if (error !== null) parts.onFailed(model);
  } catch (error) {
    log.error({ model, error: messageOf(error) }, "evaluation failed");
    parts.onFailed(model);
    // With no attempt, the stored progress could not be read; with no leave to proceed, it may be another's.
    if (!attempted || !tick.proceed()) return;
    const blank = blankProgress(model, attempted, tick);
    // If the store is what failed, this fails too, and the model shows as overdue instead.
    await loadState(database, PROGRESS, { models: [model] })
      .then(([last = blank]) =>
        saveState(database, changes(PROGRESS, [{ ...last, error: messageOf(error) }])),
      )
      .catch(() => {});
  }
}
