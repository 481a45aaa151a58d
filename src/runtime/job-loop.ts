import { messageOf } from "../common/errors.js";
import { type Repeating, repeat } from "../common/repeat.js";
import { SECOND } from "../common/time.js";
import { JOBS, type Job } from "../evaluation/jobs.js";
import { PROGRESS } from "../evaluation/progress.js";
import { IMPORT_RECORDS } from "../ingest/import-record.js";
import { StoreUnavailable } from "../store/db/unavailable.js";
import { changes, loadKinds, loadState, saveState } from "../store/repos/state.js";
import { evaluatePast, type PastParts } from "./evaluate-past.js";
import { evaluate } from "./evaluator.js";
import { onNews, type WatchParts } from "./parts.js";
import { lateRowsPlanner, planImports } from "./plan-past-jobs.js";
import { nextTick } from "./scheduler.js";

const JOBS_EVERY = SECOND / 2;
const LATE_ROWS_EVERY = 10 * SECOND;

/** Does the evaluations that are outside the schedule. The past is done one job at a time, so that it takes one core. */
export function startJobs(
  parts: WatchParts,
  evaluator: PastParts,
  isWatched: (model: string) => boolean,
): Repeating {
  const { config, store, owns, log } = parts;
  const database = store.evaluation;
  const running = new Map<string, Promise<void>>();
  let stopped = false;

  async function evaluateNow(job: Job, proceed: () => boolean): Promise<void> {
    const { model } = job;
    await evaluator.locks.run(model, () => {
      const now = Date.now();
      return evaluate(evaluator, model, { now, next: nextTick(config, model, now), proceed, asked: true });
    });
    const [progress] = await loadState(database, PROGRESS, { models: [model] });
    const done = { ...job, finished_at: Date.now(), windows: 1, error: progress?.error ?? null };
    if (proceed()) await saveState(database, changes(JOBS, [done]));
  }

  async function work({ id, model }: Job): Promise<void> {
    const proceed = (): boolean => !stopped && owns(model);
    // The list that it came from may be older than its end.
    const latest = async (): Promise<Job | undefined> =>
      (await loadState(database, JOBS, { models: [model], id, open: true }))[0];
    try {
      const job = await latest();
      if (job)
        await (job.span
          ? evaluatePast(evaluator, { ...job, span: job.span }, proceed)
          : evaluateNow(job, proceed));
    } catch (error) {
      if (error instanceof StoreUnavailable) throw error;
      log.error({ model, error: messageOf(error) }, "cannot evaluate the past");
      const job = await latest();
      if (job)
        await saveState(
          database,
          changes(JOBS, [{ ...job, finished_at: Date.now(), error: messageOf(error) }]),
        );
    }
  }

  async function takeUp(): Promise<void> {
    const [jobs, imports] = await loadKinds(
      store.queries,
      [JOBS, { open: true }],
      [IMPORT_RECORDS, { open: true }],
    );
    for (const job of jobs.filter(({ model }) => owns(model)).reverse()) {
      const lane = job.span ? "past" : job.id;
      if (running.has(lane)) continue;
      const done = work(job).catch((error: unknown) =>
        log.warn({ model: job.model, error: messageOf(error) }, "a job will be tried again"),
      );
      running.set(
        lane,
        done.finally(() => running.delete(lane)),
      );
    }
    await planImports(database, imports, Date.now());
  }

  const failed = (error: unknown): void =>
    log.error({ error: messageOf(error) }, "cannot look for history to evaluate");
  const planLateRows = lateRowsPlanner(database, config, isWatched);
  const loops = [
    repeat(JOBS_EVERY, onNews(parts, takeUp), failed),
    ...(parts.ignoresLateRows ? [] : [repeat(LATE_ROWS_EVERY, () => planLateRows(Date.now()), failed)]),
  ];
  return {
    async stop() {
      stopped = true;
      for (const loop of loops) await loop.stop();
      await Promise.all(running.values());
    },
  };
}
