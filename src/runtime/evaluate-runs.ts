import { DAY, floorTo, MINUTE, SECOND } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { examineRun } from "../evaluation/examine-run.js";
import { PROGRESS, type Progress } from "../evaluation/progress.js";
import { type BatchModel, lookAtRun, type RunProgress, runsIn, scheduleKey } from "../evaluation/runs.js";
import { pluginDetectors } from "../plugins/detectors.js";
import { isImported, writesIn } from "../store/repos/arrivals.js";
import { removeRunVerdicts } from "../store/repos/removal.js";
import { changes, saveState } from "../store/repos/state.js";
import { blankProgress, type EvaluatorParts, judgeAndStoreWindow, type Tick } from "./judge-window.js";
import { settleRun } from "./stored-runs.js";
import { storedTimeline } from "./stored-timeline.js";

/** Judges a batch model's runs that have become complete or overdue. `error` is why its sources could not be read. */
export async function evaluateRuns(
  parts: EvaluatorParts,
  model: string,
  settings: ModelConfig & BatchModel,
  { last, error }: { last: Progress | undefined; error: string | null },
  tick: Tick,
): Promise<void> {
  const { database, baselines, deletions } = parts;
  const { batch, catch_up } = settings;
  const { now, asked = false } = tick;
  let progress = last;
  let known: RunProgress | undefined = last?.run?.schedule === scheduleKey(settings) ? last.run : undefined;
  // The run that was last looked at may have had a re-run. A model that is new starts with the latest that was due.
  const from =
    known?.due ?? runsIn(settings, { start: 0, end: now + 1 }, 2).findLast(({ due }) => due <= now)?.due;
  const runs = runsIn(settings, { start: from ?? now, end: now + 1 }, Math.max(2, catch_up + 1));
  let judged = false;
  for (const [index, run] of runs.entries()) {
    const writes = await writesIn(database, model, run);
    const look = lookAtRun(run, known, { writes, now, force: asked }, settings);
    // Nobody was watching when it was due, so it was not missed.
    const unwatched = !known && writes === 0 && look.step === "judge";
    const isEarly = writes === 0 && look.step === "wait";
    if (isEarly && known && known.due < run.due) break;
    known = unwatched ? { ...look.progress, judged: 0 } : look.progress;
    if (look.step === "wait") break;
    if (look.step === "none" || unwatched) continue;

    // A table is read by the minute, which brings back the replaced rows of earlier runs in the same one.
    for (const earlier of runsIn(settings, { start: floorTo(run.start, MINUTE), end: run.start }))
      if ((await settleRun(deletions, model, earlier, batch)).replaced) baselines.forget(model);
    const arrival = await settleRun(deletions, model, run, batch);
    if (arrival.replaced) baselines.forget(model);
    const left = arrival.replaced ? await writesIn(database, model, run) : writes;
    known = { ...known, writes: left, judged: left };
    const timeline = await storedTimeline(database, baselines, model);
    const plugged = pluginDetectors(parts.plugins, model);
    const examine = () =>
      examineRun(timeline, run, { ...arrival, cause: error ?? undefined }, settings, plugged);
    // The verdict is stored as of now, and not of a time that has yet to come.
    const window = {
      start: run.start,
      end: Math.max(run.start + SECOND, Math.min(run.end, floorTo(now, SECOND))),
    };
    const replayed = (runs[index + 1]?.due ?? Number.POSITIVE_INFINITY) < now;
    const isHistory = now >= Math.min(run.end, run.due + DAY) && (await isImported(database, model, run));
    if (look.progress.judged !== null) await removeRunVerdicts(deletions, model, run);
    progress = await judgeAndStoreWindow(
      parts,
      { model, timeline, window, replayed, now: replayed ? window.end : now, error, run: known, isHistory },
      examine,
      tick,
    );
    if (!progress) return;
    judged = true;
  }
  if (!tick.proceed()) return;
  const waiting = progress ?? blankProgress(model, { start: now - batch.window, end: now }, tick);
  await saveState(database, changes(PROGRESS, [{ ...waiting, run: known, error, due_at: tick.next }]));
  if (!judged) parts.onWaiting?.(model);
}
