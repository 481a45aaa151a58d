import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { settingsOf } from "../baselines/baselines.js";
import { digest } from "../common/digest.js";
import { KeyedMutex } from "../common/keyed-mutex.js";
import type { Logger } from "../common/log.js";
import { Random } from "../common/random.js";
import { DAY, floorTo, HOUR, MINUTE } from "../common/time.js";
import type { Config } from "../config/schema.js";
import { loadPlugins } from "../plugins/load.js";
import { ACTIONS } from "../responder/actions/action.js";
import { COMMANDS, type CommandBody } from "../responder/actions/command.js";
import { RESPONDER } from "../responder/incidents/incident.js";
import { applyStoredCommands, type CommandParts } from "../runtime/commands.js";
import { evaluate } from "../runtime/evaluator.js";
import type { Service } from "../server/service.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import type { Pods } from "./pods.js";
import { type Conditions, daylight, trainingCsv } from "./simulation.js";

/** Over a week, so that a model needs no warm-up, and little more, since each of its hours is learned from. */
const TRAINING_TIME = 8 * DAY;

/** What happens in one past window. `release` becomes a canary at its start. */
type Episode = Conditions & { release?: string };

/** A model's last days, in few and long windows: each takes an evaluation. */
export interface BackfillPlan {
  window: number;
  rows: number;
  trainingRows: number;
  episodes: Episode[];
}

export interface DemoParts {
  service: Service;
  config: Config;
  folder: string;
  log: Logger;
  signal: AbortSignal;
}

/** The model's settings with long windows, each of which is enough to fire or resolve an alert. */
function pastConfig(config: Config, model: string, window: number): Config {
  const settings = settingsOf(config, model);
  const alert = { ...settings.alert, for: 0, resolve_after: 0 };
  return { ...config, models: { [model]: { ...settings, window, delay: 0, alert } } };
}

/** Routes and the runner store a command with today's time. This gives one at a time in the past. */
async function command(
  parts: CommandParts,
  model: string,
  order: CommandBody,
  actor: string,
  now: number,
): Promise<void> {
  const stored = {
    id: digest(model, order),
    model,
    created_at: now,
    actor,
    note: "",
    obeyed: false,
    ...order,
  };
  await saveState(parts.database, changes(COMMANDS, [stored]));
  await applyStoredCommands(parts, now);
}

/** The demo's moves of traffic have no target but the route, so each is carried out as it starts. */
async function dispatch(parts: CommandParts, model: string, now: number): Promise<void> {
  const starting = { models: [model], open: true, having: { status: ["starting"] } };
  for (const { id } of await loadState(parts.database, ACTIONS, starting))
    await command(parts, model, { type: "dispatched", action: id, ok: true }, RESPONDER, now);
}

async function registerBaseline(stage: DemoParts, { model }: Pods, rows: number, end: number): Promise<void> {
  const path = join(stage.folder, `${model.name}-training.csv`);
  const span = { start: end - TRAINING_TIME, end };
  writeFileSync(path, trainingCsv(model, new Random(7), { rows, span, conditions: {} }));
  await stage.service.baselines.register(
    { model: model.name, version: "", path, origin: "api", roles: {} },
    end,
  );
}

/** Sends a model's past traffic to the service, and runs the evaluator as if at the end of each window. */
export async function backfill(stage: DemoParts, pods: Pods, past: BackfillPlan): Promise<void> {
  const { service, log, signal } = stage;
  const [model, { window, episodes }] = [pods.model.name, past];
  const began = floorTo(Date.now() - 5 * MINUTE, HOUR) - episodes.length * window;
  await registerBaseline(stage, pods, past.trainingRows, began);

  const [database, config] = [service.store.evaluation, pastConfig(stage.config, model, window)];
  const parts = {
    database,
    config,
    log,
    baselines: service.baselines,
    deletions: service.store.deletions,
    mutex: new KeyedMutex(),
    plugins: await loadPlugins([]),
    owns: (name: string) => name === model,
    onUpdates() {},
    onEvaluated() {},
    onFailed() {},
  };
  for (const [index, { release, ...conditions }] of episodes.entries()) {
    if (signal.aborted) return;
    const [start, end] = [began + index * window, began + (index + 1) * window];
    if (release !== undefined) {
      const canary = { version: release, stage: "canary", lineage: { owner: "payments" } } as const;
      await command(parts, model, { type: "release", action: "", ...canary }, "ci", start);
    }
    pods.conditions = conditions;
    const rows = Math.round(past.rows * (1 + daylight((start + end) / 2) / 4));
    await pods.serve(rows, { start, end }, await pods.route());
    await evaluate(parts, model, { now: end, next: end + window, proceed: () => !signal.aborted });
    await dispatch(parts, model, end);
  }
  pods.conditions = {};
}
