import { DeliveryError } from "../../alerting/delivery.js";
import type { MlflowConfig } from "../../config/action-targets.js";
import { type Action, describeIntent } from "../actions/action.js";
import { Registry } from "./mlflow-registry.js";
import type { Target } from "./target.js";

// Tags on the registered model, by which our own moves are told from other people's.
export const STAND_IN = "driftwarden.fallback";
const DISPLACED = "driftwarden.displaced";
const CANARY = "driftwarden.canary";

interface Champion {
  version: string | undefined;
  /** Whether it holds the alias only for the length of a fallback. */
  standsIn: boolean;
}

type Move = Action & { to: string; onFallback: boolean };

/** Fails unless the alias is where this move starts or ends, or where our own fallback left it. */
async function expectedChampion(registry: Registry, { from, to }: Move): Promise<Champion> {
  const { aliases, tags } = await registry.read();
  const version = aliases.get("champion");
  const standsIn = version !== undefined && version === tags.get(STAND_IN);
  if (version === undefined || from === null || version === from || version === to || standsIn)
    return { version, standsIn };
  throw new DeliveryError(
    `someone else has moved ${registry.championName} to version ${version}, so it was left there`,
    { permanent: true },
  );
}

/** MLflow cannot compare and set, so the alias is read again at the last moment. */
async function crown(registry: Registry, move: Move): Promise<void> {
  if ((await expectedChampion(registry, move)).version !== move.to)
    await registry.setAlias("champion", move.to);
}

async function endFallback(registry: Registry): Promise<void> {
  await registry.dropTag(STAND_IN);
  await registry.dropTag(DISPLACED);
}

function explain(registry: Registry, version: string, action: Action): Promise<void> {
  const text = `${describeIntent(action)}: ${action.reason} (action ${action.id}, by ${action.actor})`;
  return registry.tagVersion(version, `driftwarden.${action.type}_reason`, text);
}

async function fallBack(registry: Registry, move: Move, { version }: Champion): Promise<void> {
  if (version !== undefined && version !== move.to) await registry.setTag(DISPLACED, version);
  await registry.setTag(STAND_IN, move.to);
  await crown(registry, move);
}

async function restore(registry: Registry, move: Move): Promise<void> {
  await crown(registry, move);
  await endFallback(registry);
}

async function rollBack(registry: Registry, move: Move, { standsIn }: Champion): Promise<void> {
  // A fallback outlasts the rollback of a canary.
  if (!(standsIn && move.onFallback)) await restore(registry, move);
  await registry.dropAlias("previous-champion", move.to);
  if (move.from === null) return;
  await explain(registry, move.from, move);
  await registry.setAlias("rolled-back", move.from);
  await registry.dropAlias("challenger", move.from);
}

async function promote(registry: Registry, move: Move, { version, standsIn }: Champion): Promise<void> {
  // Recorded first, since the move itself erases it.
  const previous = standsIn ? move.from : version;
  if (previous && previous !== move.to) await registry.setAlias("previous-champion", previous);
  // A fallback outlasts a promotion; its restore then moves the alias.
  if (!standsIn) await crown(registry, move);
  await registry.dropAlias("challenger", move.to);
}

const MOVES = { fallback: fallBack, restore, rollback: rollBack, promote };

async function destination(registry: Registry, { type, from, to }: Action): Promise<string | null> {
  if (type !== "restore") return to;
  // A fallback that named no version moved nothing, and one made before any traffic knew no champion.
  return from === null ? null : (to ?? (await registry.read()).tags.get(DISPLACED) ?? null);
}

export function mlflowTarget(config: MlflowConfig, model: string): Target {
  const open = (signal: AbortSignal): Registry => new Registry(config, config.name ?? model, signal);
  return {
    name: "MLflow",
    async send({ action, deployment }, signal) {
      const registry = open(signal);
      const to = await destination(registry, action);
      if (to === null || action.type === "retrain") return "no alias to move";
      const move = { ...action, to, onFallback: deployment.fallback !== null };
      const champion = await expectedChampion(registry, move);
      // The first write also shows that the version exists.
      await explain(registry, to, move);
      await MOVES[action.type](registry, move, champion);
      const holder = (await registry.read()).aliases.get("champion");
      return `${config.stages ? "Production" : "champion"} is version ${holder}`;
    },
    async showCanary(canary, signal) {
      const registry = open(signal);
      const shown = (await registry.read()).tags.get(CANARY);
      if (shown === canary?.version) return;
      if (canary) {
        await registry.setAlias("challenger", canary.version);
        await registry.setTag(CANARY, canary.version);
      } else if (shown !== undefined) {
        await registry.dropAlias("challenger", shown);
        await registry.dropTag(CANARY);
      }
    },
  };
}
