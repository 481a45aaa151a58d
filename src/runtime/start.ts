import { publicAlert } from "../alerting/alert.js";
import { Heartbeat } from "../alerting/heartbeat.js";
import { settingsOf } from "../baselines/baselines.js";
import { KeyedMutex } from "../common/keyed-mutex.js";
import { iso, WEEK } from "../common/time.js";
import type { Config } from "../config/schema.js";
import { PROGRESS } from "../evaluation/progress.js";
import { pullSources } from "../ingest/sources/pull.js";
import { openTargets } from "../responder/targets/targets.js";
import type { Database } from "../store/db/database.js";
import { listBaselines } from "../store/repos/baselines.js";
import { lastSeenByModel } from "../store/repos/events.js";
import { loadState } from "../store/repos/state.js";
import { startNotifying } from "./alerting-loop.js";
import type { PastParts } from "./evaluate-past.js";
import { evaluate } from "./evaluator.js";
import { startJobs } from "./job-loop.js";
import { MlflowFollower } from "./mlflow-loop.js";
import type { WatchParts } from "./parts.js";
import { startResponding } from "./responder-loop.js";
import { Scheduler } from "./scheduler.js";

/**
 * Models that the config does not name, but that were given a baseline through the API and have shown
 * life within a week. Any other has been retired, and would only raise alerts about its silence.
 */
export async function unconfiguredModels(database: Database, config: Config, now: number): Promise<string[]> {
  const uploaded = (await listBaselines(database)).filter(
    ({ model, origin }) => origin !== "config" && !Object.hasOwn(config.models, model),
  );
  if (uploaded.length === 0) return [];
  const lastSeen = await lastSeenByModel(database);
  const alive = uploaded.filter(
    ({ model, registered_at }) => now - Math.max(registered_at, lastSeen.get(model) ?? 0) < WEEK,
  );
  return [...new Set(alive.map(({ model }) => model))];
}

/** Starts the scheduled half of the service: evaluating models and sending what comes of it. */
export function startWatching(parts: WatchParts): { stop(): Promise<void> } {
  const { config, store, baselines, plugins, locks, log, owns } = parts;
  const { evaluations, failures, durations } = parts.metrics;
  const targets = openTargets(config, plugins);
  const mutex = new KeyedMutex();
  let strangers: string[] = [];
  const unconfigured = async (): Promise<string[]> => {
    strangers = await unconfiguredModels(store.queries, config, Date.now());
    return strangers;
  };
  const isWatched = (model: string): boolean =>
    owns(model) && (Object.hasOwn(config.models, model) || strangers.includes(model));
  const heartbeat =
    config.heartbeat === undefined ? undefined : new Heartbeat(config.heartbeat, isWatched, log);
  const notifying = startNotifying(parts, { mutex, unconfigured });
  const onUpdates = (model: string, updates: string[]): void => {
    for (const update of updates) log.warn({ model }, update);
    notifying.wake();
  };
  const responding = startResponding(parts, targets, { mutex, onUpdates });
  const followers = new Map(
    Object.entries(config.models).flatMap(([model, { mlflow }]) =>
      mlflow ? [[model, new MlflowFollower(parts, model, mlflow)] as const] : [],
    ),
  );
  const evaluator: PastParts = {
    locks,
    deletions: store.deletions,
    database: store.evaluation,
    config,
    baselines,
    plugins,
    mutex,
    log,
    async pull(model, { proceed }) {
      await pullSources(parts, model, settingsOf(config, model), proceed);
      // The model may be judged against the wrong baseline, which its status must say.
      const problem = followers.get(model)?.problem;
      if (problem !== undefined) throw new Error(problem);
    },
    onWaiting: (model) => heartbeat?.evaluated(model),
    onFailed(model) {
      evaluations.inc({ model, outcome: "error" });
      heartbeat?.failed(model);
    },
    onEvaluated(evaluation) {
      const { model, window, news, seconds } = evaluation;
      evaluations.inc({ model, outcome: "ok" });
      durations.observe(seconds);
      log.debug({ model, window_end: iso(window.end), seconds }, "evaluated");
      for (const { detector, subject, error } of evaluation.findings) {
        if (error === undefined) continue;
        failures.inc({ model, detector });
        log.error({ model, detector, subject, error }, "detector failed");
      }
      for (const alert of news)
        log[alert.state === "firing" ? "warn" : "info"](publicAlert(alert), `alert ${alert.state}`);
      onUpdates(model, evaluation.updates);
      heartbeat?.evaluated(model);
      followers.get(model)?.evaluated(evaluation);
      parts.onEvaluated?.(evaluation);
    },
  };
  const scheduler = new Scheduler({
    config,
    owns,
    log,
    unconfigured,
    evaluate: (model, tick) => locks.run(model, () => evaluate(evaluator, model, tick)),
    async overdue() {
      const progress = await loadState(store.queries, PROGRESS);
      return progress.filter(({ due_at }) => due_at < Date.now()).map(({ model }) => model);
    },
    onOverrun: (model) => evaluations.inc({ model, outcome: "overrun" }),
  });
  scheduler.start();
  const jobs = startJobs(parts, evaluator, isWatched);
  return {
    async stop() {
      await Promise.all([
        scheduler.stop(),
        jobs.stop(),
        ...[...followers.values()].map((each) => each.stop()),
      ]);
      await responding.stop();
      heartbeat?.stop();
      await notifying.stop();
    },
  };
}
