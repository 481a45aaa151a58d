import { CronExpressionParser } from "cron-parser";
import { type ScheduledTask, schedule } from "node-cron";
import { settingsOf } from "../baselines/baselines.js";
import { groupBy } from "../common/collections.js";
import { messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { DAY, floorTo, SECOND } from "../common/time.js";
import { DEFAULT_MODEL } from "../config/model.js";
import type { Config } from "../config/schema.js";
import type { Tick } from "./judge-window.js";

export interface SchedulerParts {
  config: Config;
  /** Models that have a baseline but no settings. They run on the default schedule. */
  unconfigured(): Promise<string[]>;
  /** Models that missed a run while no process was watching. They do not wait for their next. */
  overdue?(): Promise<string[]>;
  owns(model: string): boolean;
  evaluate(model: string, tick: Tick): Promise<void>;
  onOverrun(model: string): void;
  log: Logger;
}

/** Models that run together share most of their statements. Their heavy steps have lower limits of their own. */
const CONCURRENCY = 48;

/** When a model's schedule next comes round. */
export function nextTick(config: Config, model: string, now: number): number {
  return CronExpressionParser.parse(settingsOf(config, model).schedule, { currentDate: now, tz: "UTC" })
    .next()
    .getTime();
}

/** Runs each model on its cron schedule, never twice at once. */
export class Scheduler {
  readonly #parts: SchedulerParts;
  readonly #tasks: ScheduledTask[] = [];
  readonly #waiting = new Map<string, Tick>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #starting: Promise<void>[] = [];
  #stopped = false;

  constructor(parts: SchedulerParts) {
    this.#parts = parts;
  }

  start(): void {
    const { config, unconfigured } = this.#parts;
    for (const [cron, models] of groupBy(
      Object.entries(config.models),
      ([, settings]) => settings.schedule,
    )) {
      this.#every(cron, async () => models.map(([model]) => model));
    }
    this.#every(DEFAULT_MODEL.schedule, unconfigured);
  }

  /** Waits for evaluations in progress, which stop at the next window. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#waiting.clear();
    for (const task of this.#tasks) await task.destroy();
    await Promise.all(this.#starting);
    await Promise.all(this.#running.values());
  }

  #every(cron: string, models: () => Promise<string[]>): void {
    const { owns, log } = this.#parts;
    const run = async (now: number, chosen: () => Promise<string[]>): Promise<void> => {
      const next =
        task
          .getNextRuns(2)
          .map(Number)
          .find((time) => time > now) ?? now;
      try {
        for (const model of (await chosen()).filter(owns)) {
          this.#enqueue(model, { now, next, proceed: () => !this.#stopped && owns(model) });
        }
      } catch (error) {
        log.error({ error: messageOf(error) }, "cannot list the models to evaluate");
      }
    };
    // A tick that comes late, because the process was busy, still runs.
    const task = schedule(cron, ({ date }) => run(date.getTime(), models), {
      timezone: "UTC",
      suppressMissedWarning: true,
      missedExecutionTolerance: DAY,
    });
    this.#tasks.push(task);
    const missed = async (): Promise<string[]> => {
      const overdue = new Set(await this.#parts.overdue?.());
      return overdue.size === 0 ? [] : (await models()).filter((model) => overdue.has(model));
    };
    this.#starting.push(run(floorTo(Date.now(), SECOND), missed));
  }

  #enqueue(model: string, tick: Tick): void {
    if (this.#stopped) return;
    if (this.#waiting.has(model) || this.#running.has(model)) this.#parts.onOverrun(model);
    // A newer tick takes the place of one still waiting; catching up covers any gap.
    this.#waiting.set(model, tick);
    this.#runWaiting();
  }

  #runWaiting(): void {
    for (const [model, tick] of this.#waiting) {
      if (this.#running.size >= CONCURRENCY) return;
      if (this.#running.has(model)) continue;
      this.#waiting.delete(model);
      const run = this.#parts
        .evaluate(model, tick)
        .catch((error: unknown) =>
          this.#parts.log.error({ model, error: messageOf(error) }, "evaluation failed"),
        )
        .finally(() => {
          this.#running.delete(model);
          this.#runWaiting();
        });
      this.#running.set(model, run);
    }
  }
}
