import { ALERTS, type Alert } from "../alerting/alert.js";
import { DELIVERIES, toDelivery } from "../alerting/delivery.js";
import { loadMuting, type Muting, NO_MUTING } from "../alerting/muting.js";
import type { Routing } from "../alerting/routing.js";
import { advanceAlerts, creditFor } from "../alerting/state-machine.js";
import { advanceThreads, THREADS, type Thread } from "../alerting/threads.js";
import type { Finding } from "../common/finding.js";
import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { canaryConcerns, type TrialEvidence } from "../releases/canary.js";
import { capShadowSeverity } from "../releases/shadows.js";
import { settleReleases } from "../releases/stages.js";
import { applyCommand } from "../responder/actions/apply-command.js";
import { COMMANDS, type Command, PAUSES, type Pause } from "../responder/actions/command.js";
import { expireOverdue } from "../responder/actions/verify.js";
import { newDeployment, type VersionTraffic } from "../responder/deployment.js";
import type { EvaluatedWindow } from "../responder/evaluated-window.js";
import { summaryOf } from "../responder/incident-summary.js";
import { applyFeedback, type Judged } from "../responder/incidents/apply-feedback.js";
import { closeByHand } from "../responder/incidents/close-by-hand.js";
import { escalations } from "../responder/incidents/escalation.js";
import { FEEDBACK, type Feedback } from "../responder/incidents/feedback.js";
import { upgradeIncidents } from "../responder/incidents/upgrade.js";
import { newRetrainingLog } from "../responder/policy/retraining-log.js";
import { isHeld, reconcile } from "../responder/reconcile.js";
import { type ResponderState, StateDraft } from "../responder/state.js";
import type { Database } from "../store/db/database.js";
import { type Change, changes, loadKinds, loadState } from "../store/repos/state.js";
import { loadResponderState } from "./responder-state.js";

/** What is carried from one step to the next: a model's open records, and the responder's recent ones. */
export interface ModelState {
  alerts: Alert[];
  threads: Thread[];
  muting: Muting;
  responder: ResponderState;
  pause: Pause | undefined;
}

export function emptyState(model: string): ModelState {
  const responder = {
    deployment: newDeployment(model),
    incidents: [],
    actions: [],
    releases: [],
    retraining: newRetrainingLog(model),
  };
  return { alerts: [], threads: [], muting: NO_MUTING, responder, pause: undefined };
}

export async function loadModelState(
  database: Database,
  model: string,
  settings: ModelConfig,
  now: number,
): Promise<ModelState> {
  const open = { models: [model], open: true };
  const [alerts, threads] = await loadKinds(database, [ALERTS, open], [THREADS, open]);
  const [pause] = await loadState(database, PAUSES, { open: true });
  return {
    alerts,
    muting: await loadMuting(database, alerts),
    threads,
    responder: await loadResponderState(database, model, settings.responder, now),
    pause,
  };
}

interface Moment {
  model: string;
  settings: ModelConfig;
  routing: Routing;
  now: number;
}

export interface StepInput extends Moment, Pick<EvaluatedWindow, "latest" | "newLabels"> {
  window: Span;
  findings: readonly Finding[];
  served: readonly VersionTraffic[];
  /** Of the running canary; only for a live window. */
  trial?: TrialEvidence | undefined;
  /** A past window is replayed after downtime, when it is too late to act, or rehearsed in a backtest. */
  timing: "live" | "replayed" | "rehearsed";
  /** Whether the window holds only imported rows. They can alert, and cause no action. */
  unserved?: boolean;
}

export interface Step {
  state: ModelState;
  /** The records to store, all at once. */
  changes: Change[];
  /** Alerts that fired, grew worse or resolved. */
  news: Alert[];
  /** What the responder did, in sentences. */
  updates: string[];
}

function isNews(alert: Alert, before: Alert | undefined): boolean {
  if (alert.state !== "firing") return alert.state === "resolved";
  return before?.state !== "firing" || before.severity !== alert.severity;
}

/** Tells the channels, and gathers what there is to store. */
function notifyAndCollectChanges(
  state: ModelState,
  alerts: Alert[],
  draft: StateDraft,
  moment: Moment,
  replayed: boolean,
): Step {
  const { model, settings, routing, now } = moment;
  const { updates } = draft;
  const story = summaryOf(draft.state, now);
  const situation = { model, settings, alerts, muting: state.muting, story, updates, now, replayed };
  const { threads, notifications } = advanceThreads(state.threads, situation, routing);
  const before = new Map(state.alerts.map((alert) => [alert.id, alert]));
  const untouched = state.threads.filter(({ id }) => !threads.some((thread) => thread.id === id));
  return {
    state: {
      ...state,
      alerts: alerts.filter(ALERTS.isOpen),
      threads: [...untouched, ...threads.filter(THREADS.isOpen)],
      responder: draft.state,
    },
    changes: [
      ...changes(
        ALERTS,
        alerts.filter((alert) => alert !== before.get(alert.id)),
      ),
      ...changes(THREADS, threads),
      ...changes(DELIVERIES, notifications.map(toDelivery)),
      ...draft.changes,
    ],
    news: alerts.filter((alert) => isNews(alert, before.get(alert.id))),
    updates: updates.map(({ text }) => text),
  };
}

/** Everything that follows from one window's findings. The service and a backtest both run this. */
export function decide(state: ModelState, input: StepInput): Step {
  const { model, settings, window, served, now, timing } = input;
  const draft = new StateDraft(state.responder, {
    settings,
    now,
    pause: state.pause,
    alerts: state.alerts,
    rehearsal: timing === "rehearsed",
  });
  const findings = [
    ...capShadowSeverity(draft, input.findings, served),
    ...canaryConcerns(draft, state.alerts),
    ...escalations(draft, state.alerts),
  ];
  // A run is looked at once, as a replayed window is.
  const credit = settings.batch
    ? Number.POSITIVE_INFINITY
    : creditFor(window.end - window.start, timing !== "live");
  // A health URL cannot be asked about the past.
  const held = (alert: Alert): boolean =>
    isHeld(draft, alert) || (timing === "replayed" && alert.detector === "upstream");
  const alerts = advanceAlerts(state.alerts, { model, findings, now, credit, held }, settings.alert);
  const { latest, newLabels, trial } = input;
  reconcile(
    draft,
    {
      window,
      findings,
      served,
      latest,
      newLabels,
      alerts,
      stale: timing === "replayed" || input.unserved === true,
    },
    trial,
  );
  return notifyAndCollectChanges(state, alerts, draft, input, timing !== "live");
}

/**
 * Everything that follows from commands, which do not wait for the next window. `feedback` is that of
 * the incidents that they name.
 */
export function applyCommands(
  state: ModelState,
  commands: readonly Command[],
  moment: Moment,
  feedback: Feedback[] = [],
): Step {
  const { settings, now } = moment;
  const draft = new StateDraft(state.responder, {
    settings,
    now,
    pause: state.pause,
    alerts: state.alerts,
    rehearsal: false,
  });
  upgradeIncidents(draft);
  expireOverdue(draft);
  let judged: Judged = { alerts: state.alerts, feedback };
  for (const command of commands) {
    if (command.type === "feedback") judged = applyFeedback(draft, command, judged);
    else if (command.type === "close")
      judged = { ...judged, alerts: closeByHand(draft, command, judged.alerts) };
    else applyCommand(draft, command);
    settleReleases(draft);
  }
  const step = notifyAndCollectChanges(state, judged.alerts, draft, moment, false);
  const applied = commands.map((command) => ({ ...command, obeyed: true }));
  const verdicts = judged.feedback.filter((each) => !feedback.includes(each));
  return {
    ...step,
    changes: [...step.changes, ...changes(FEEDBACK, verdicts), ...changes(COMMANDS, applied)],
  };
}
