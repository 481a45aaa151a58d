import { setTimeout as sleep } from "node:timers/promises";
import { DeliveryError, withoutUrls } from "../../alerting/delivery.js";
import { inTime } from "../../alerting/dispatcher.js";
import { digest } from "../../common/digest.js";
import { messageOf } from "../../common/errors.js";
import type { Logger } from "../../common/log.js";
import { plural } from "../../common/text.js";
import { SECOND } from "../../common/time.js";
import type { Database } from "../../store/db/database.js";
import { changes, type Kind, loadState, type StateRecord, saveState } from "../../store/repos/state.js";
import type { Action } from "../actions/action.js";
import { COMMANDS } from "../actions/command.js";
import { routeOf } from "../deployment.js";
import { RESPONDER } from "../incidents/incident.js";
import { type ModelSnapshot, payloadOf } from "./payload.js";
import { waitAfter } from "./schedule.js";
import type { Target } from "./target.js";

export interface DeliveryParts {
  database: Database;
  log: Logger;
  snapshotOf(model: string): Promise<ModelSnapshot>;
}

/** One action on its way to its targets. */
export interface Job {
  action: Action;
  /** When its targets were first due to be tried by this process. */
  since: number;
  /** Aborts when it is no longer this process's to carry out. */
  signal: AbortSignal;
}

/** How one target took one action. Once this is stored, the target is not asked again. */
interface Receipt extends StateRecord {
  ok: boolean;
  note: string;
}

type Result = Pick<Receipt, "ok" | "note">;

const RECEIPTS: Kind<Receipt> = { name: "receipt", isOpen: () => false };

/** Waits out the store's failures: they are not the target's, and starting over could repeat a request. */
async function patiently<T>(
  { log }: DeliveryParts,
  { action, signal }: Job,
  work: () => Promise<T>,
): Promise<T> {
  for (let first = true; ; first = false) {
    try {
      return await work();
    } catch (error) {
      if (first) log.error({ action: action.id, error: messageOf(error) }, "an action waits for the store");
      await sleep(SECOND, undefined, { signal });
    }
  }
}

async function tell(parts: DeliveryParts, job: Job, target: Target): Promise<Result> {
  const { action, since, signal } = job;
  for (let attempts = 1; ; attempts++) {
    const standing = await patiently(parts, job, () => parts.snapshotOf(action.model));
    const [{ deployment, settings }, now] = [standing, Date.now()];
    const call = {
      action,
      deployment,
      route: routeOf(deployment, settings, now),
      payload: payloadOf(action, standing, now),
    };
    try {
      const remark = await inTime(signal, (deadline) => target.send(call, deadline));
      return { ok: true, note: `${target.name} took it${remark ? `: ${remark}` : ""}.` };
    } catch (thrown) {
      signal.throwIfAborted();
      const failure = thrown instanceof DeliveryError ? thrown : new DeliveryError(messageOf(thrown));
      const error = withoutUrls(failure.message).replace(/\.$/, "");
      const left = since + standing.settings.dispatch_timeout - Date.now();
      const wait = waitAfter(failure, attempts, left, Math.random());
      if (wait === null)
        return {
          ok: false,
          note: `${target.name} did not take it in ${plural(attempts, "attempt")}: ${error}.`,
        };
      parts.log.warn({ action: action.id, target: target.name, error }, "action will be retried");
      await sleep(wait, undefined, { signal });
    }
  }
}

/** The receipt is stored last, so a crash repeats a request rather than losing it. */
export async function deliverAction(parts: DeliveryParts, job: Job, target: Target): Promise<Result> {
  const { database } = parts;
  const { model } = job.action;
  const id = digest(job.action.id, target.name);
  job.signal.throwIfAborted();
  const [earlier] = await patiently(parts, job, () => loadState(database, RECEIPTS, { models: [model], id }));
  if (earlier) return earlier;
  const receipt = { ...(await tell(parts, job, target)), id, model, created_at: Date.now() };
  await patiently(parts, job, () => saveState(database, changes(RECEIPTS, [receipt])));
  return receipt;
}

/** Only the evaluator's step writes actions, so it is told by a command. */
export function report(parts: DeliveryParts, job: Job, results: readonly Result[]): Promise<void> {
  const { id, model } = job.action;
  const command = {
    id: `dispatched_${id}`,
    model,
    created_at: Date.now(),
    actor: RESPONDER,
    obeyed: false,
    type: "dispatched" as const,
    action: id,
    ok: results.every(({ ok }) => ok),
    note: results.map(({ note }) => note).join(" "),
  };
  return patiently(parts, job, () => saveState(parts.database, changes(COMMANDS, [command])));
}
