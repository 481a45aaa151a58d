import { baselineFor, settingsOf } from "../baselines/baselines.js";
import { messageOf } from "../common/errors.js";
import { type Repeating, repeat } from "../common/repeat.js";
import { SECOND } from "../common/time.js";
import { loadDeployment } from "../evaluation/responder-state.js";
import type { ModelSnapshot } from "../responder/targets/payload.js";
import { Runner } from "../responder/targets/runner.js";
import type { ModelTargets } from "../responder/targets/targets.js";
import { listBaselines } from "../store/repos/baselines.js";
import { applyStoredCommands, type CommandParts } from "./commands.js";
import { onNews, type WatchParts } from "./parts.js";

/** A person who presses "approve" is waiting. */
const COMMANDS_EVERY = SECOND / 4;
const DISPATCH_EVERY = SECOND / 2;

async function snapshotOf({ config, store }: WatchParts, model: string): Promise<ModelSnapshot> {
  const deployment = await loadDeployment(store.queries, model);
  return {
    deployment,
    settings: settingsOf(config, model).responder,
    baseline: baselineFor(await listBaselines(store.queries, model), deployment.champion ?? ""),
    publicUrl: config.server.public_url,
  };
}

/** Runs the parts of the responder that do not wait for an evaluation. */
export function startResponding(
  parts: WatchParts,
  targets: ReadonlyMap<string, ModelTargets>,
  shared: Pick<CommandParts, "mutex" | "onUpdates">,
): Repeating {
  const { config, store, owns, log } = parts;
  const database = store.queries;
  const runner = new Runner({
    database,
    targets,
    owns,
    log,
    settingsOf: (model) => settingsOf(config, model).responder,
    snapshotOf: (model) => snapshotOf(parts, model),
  });
  const commandLoop = repeat(
    COMMANDS_EVERY,
    onNews(parts, () => applyStoredCommands({ database, config, owns, ...shared }, Date.now())),
    (error) => log.error({ error: messageOf(error) }, "cannot apply commands"),
  );
  const dispatching = repeat(
    DISPATCH_EVERY,
    onNews(parts, () => runner.takeUpActions().then(() => runner.showRoutes())),
    (error) => log.error({ error: messageOf(error) }, "cannot take up actions"),
  );
  return {
    async stop() {
      for (const part of [dispatching, runner, commandLoop]) await part.stop();
    },
  };
}
