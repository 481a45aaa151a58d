import { ALERTS } from "../../alerting/alert.js";
import { THREADS } from "../../alerting/threads.js";
import { describeFeedback, type FeedbackVerdict, VERDICT_WORDS } from "../../common/feedback-text.js";
import { plural } from "../../common/text.js";
import { type Action, describeIntent } from "../../responder/actions/action.js";
import { COMMANDS, type Command } from "../../responder/actions/command.js";
import { INCIDENTS } from "../../responder/incidents/incident.js";
import { loadState } from "../../store/repos/state.js";
import { command, findAction, submit } from "../commands.js";
import type { Call } from "../route.js";
import { acknowledgeAlerts } from "../routes/alerts.js";
import type { Click } from "./click.js";

type Request = Call<unknown, unknown>;

const QUEUED = "Stored. It will be carried out when an evaluator takes it up.";

function waitingCommands({ store }: Request, model: string): Promise<Command[]> {
  return loadState(store.queries, COMMANDS, { models: [model], open: true });
}

function standingOf(action: Action): string {
  const { status, decided_by, outcome } = action;
  const decided = decided_by === null ? "" : `, decided by ${decided_by}`;
  return `${describeIntent(action)}: ${status}${decided}. ${outcome ?? ""}`.trim();
}

async function decide(
  call: Request,
  { id, target, actor }: Click,
  type: "approve" | "reject",
): Promise<string> {
  const action = await findAction(call, target);
  if (!action) return "That action is no longer stored.";
  if (action.status !== "proposed") return `That action is not awaiting approval. ${standingOf(action)}`;
  const earlier = (await waitingCommands(call, action.model)).find((each) => each.action === target);
  if (earlier) return `${earlier.actor} has already decided on it. ${QUEUED}`;
  const after = await command(call, action.model, { type, action: target }, { id, actor, note: "" });
  return after ? standingOf(after) : QUEUED;
}

/** Only the alerts that the thread has shown, so that an old message cannot quieten a new trouble. */
async function acknowledge(call: Request, { target, actor }: Click): Promise<string> {
  const database = call.store.queries;
  const [thread] = await loadState(database, THREADS, { id: target });
  const firing = thread
    ? await loadState(database, ALERTS, { models: [thread.model], open: true, having: { state: ["firing"] } })
    : [];
  const alerts = firing.filter(({ id }) => thread?.told[id]);
  if (alerts.length === 0) return "None of this thread's alerts is firing.";
  const count = await acknowledgeAlerts(call, alerts, { actor, note: "" });
  return count === 0
    ? "This thread's alerts are already acknowledged."
    : `Acknowledged ${plural(count, "alert")}.`;
}

async function judge(call: Request, { id, target, actor }: Click, verdict: FeedbackVerdict): Promise<string> {
  const [incident] = await loadState(call.store.queries, INCIDENTS, { id: target });
  if (!incident) return "That incident is no longer stored.";
  const { model, feedback } = incident;
  // Giving a verdict again would undo the first, and forget what was learned from it.
  const waiting = (await waitingCommands(call, model))
    .filter((each) => each.type === "feedback")
    .find((each) => each.incident === target);
  if (waiting?.verdict === verdict) return QUEUED;
  if (!waiting && feedback?.verdict === verdict)
    return `The incident is already marked ${describeFeedback(feedback)}.`;
  const order = { type: "feedback", action: id, incident: target, verdict } as const;
  const applied = await submit(call, model, order, { id, actor, note: "" });
  return applied ? `Marked the incident as ${VERDICT_WORDS[verdict]}.` : QUEUED;
}

/** Does what a click asks, unless it has been done, and says how things stand. */
export async function applyClick(call: Request, click: Click): Promise<string> {
  const { id, button } = click;
  const [handled] = await loadState(call.store.queries, COMMANDS, { id });
  if (handled) return "That click has already been handled.";
  if (button === "acknowledge") return acknowledge(call, click);
  return button === "approve" || button === "reject"
    ? decide(call, click, button)
    : judge(call, click, button);
}
