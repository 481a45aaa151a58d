import { ALERTS, type Alert } from "../alerting/alert.js";
import { DELIVERIES, toDelivery } from "../alerting/delivery.js";
import { advanceAlerts, creditFor } from "../alerting/machine.js";
import type { Routing } from "../alerting/routing.js";
import { advanceThreads, THREADS, type Thread } from "../alerting/threads.js";
import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Finding } from "../detectors/finding.js";
import type { Database } from "../store/database.js";
import { type Change, changes, loadState } from "../store/state.js";

/** What is carried from one step to the next: a model's open records. */
export interface ModelState {
  alerts: Alert[];
  threads: Thread[];
}

export const EMPTY_STATE: ModelState = { alerts: [], threads: [] };

export async function loadModelState(database: Database, model: string): Promise<ModelState> {
  const open = { models: [model], open: true };
  return {
    alerts: await loadState(database, ALERTS, open),
    threads: await loadState(database, THREADS, open),
  };
}

export interface StepInput {
  model: string;
  settings: ModelConfig;
  routing: Routing;
  window: Span;
  findings: readonly Finding[];
  now: number;
  /** Whether this is a past window, in a backtest or after downtime. */
  replayed: boolean;
}

export interface Step {
  state: ModelState;
  /** The records to store, all at once. */
  changes: Change[];
  /** Alerts that fired, grew worse or resolved. */
  news: Alert[];
}

function isNews(alert: Alert, before: Alert | undefined): boolean {
  if (alert.state !== "firing") return alert.state === "resolved";
  return before?.state !== "firing" || before.severity !== alert.severity;
}

/** Everything that follows from one window's findings. The service and a backtest both run this. */
export function decide(state: ModelState, input: StepInput): Step {
  const { model, settings, routing, window, findings, now } = input;
  const credit = creditFor(window.end - window.start, input.replayed);
  const alerts = advanceAlerts(state.alerts, { model, findings, now, credit }, settings.alert);
  const { threads, notifications } = advanceThreads(state.threads, { model, alerts, now }, routing);
  const before = new Map(state.alerts.map((alert) => [alert.id, alert]));
  const untouched = state.threads.filter(({ id }) => !threads.some((thread) => thread.id === id));
  return {
    state: {
      alerts: alerts.filter(ALERTS.isOpen),
      threads: [...untouched, ...threads.filter(THREADS.isOpen)],
    },
    changes: [
      ...changes(ALERTS, alerts),
      ...changes(THREADS, threads),
      ...changes(DELIVERIES, notifications.map(toDelivery)),
    ],
    news: alerts.filter((alert) => isNews(alert, before.get(alert.id))),
  };
}
