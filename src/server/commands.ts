import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { describeOrder } from "../audit/orders.js";
import { quoted } from "../common/text.js";
import { SECOND } from "../common/time.js";
import { ACTIONS, type Action } from "../responder/actions/action.js";
import { COMMANDS, type CommandBody } from "../responder/actions/command.js";
import { listBaselines } from "../store/repos/baselines.js";
import { changes, loadState } from "../store/repos/state.js";
import { Problem } from "./problem.js";
import type { Call, Context } from "./route.js";

const PATIENCE = 8 * SECOND;
const POLL = 100;

export interface Sender {
  actor: string;
  note: string;
  /** The command's id, where the sender needs to know it again. */
  id?: string;
}

/** Only a model that is evaluated has a responder to take commands. */
export async function assertWatched({ config, store }: Context, model: string): Promise<void> {
  if (Object.hasOwn(config.models, model) || (await listBaselines(store.queries, model)).length > 0) return;
  throw new Problem(404, `No model ${quoted(model)} is configured or has a baseline.`);
}

export async function findAction({ store }: Context, id: string): Promise<Action | undefined> {
  return (await loadState(store.queries, ACTIONS, { id }))[0];
}

/**
 * Stores a command for the model's evaluator, which may be another process, and waits a while for it
 * to be applied. Says whether it has been.
 */
export async function submit(
  context: Call<unknown, unknown>,
  model: string,
  order: CommandBody,
  { actor, note, id = randomUUID() }: Sender,
): Promise<boolean> {
  const { queries } = context.store;
  const action = order.action ? await findAction(context, order.action) : undefined;
  await context.audit.save(
    changes(COMMANDS, [{ id, model, created_at: context.now, ...order, actor, note, obeyed: false }]),
    { model, actor, note: note || null, ...describeOrder(order, action) },
  );
  for (const deadline = Date.now() + PATIENCE; Date.now() < deadline; await sleep(POLL)) {
    const [stored] = await loadState(queries, COMMANDS, { models: [model], id });
    if (stored?.obeyed) return true;
  }
  return false;
}

/** Gives the action as it stands after a command, or undefined if the command is still waiting. */
export async function command(...given: Parameters<typeof submit>): Promise<Action | undefined> {
  const [context, , order] = given;
  return (await submit(...given)) ? findAction(context, order.action) : undefined;
}
