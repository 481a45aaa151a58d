import type { Finding } from "../../common/finding.js";
import { DAY, floorTo } from "../../common/time.js";
import type { Kind, StateRecord } from "../../store/repos/state.js";
import type { Deployment } from "../deployment.js";
import type { EvaluatedWindow } from "../evaluated-window.js";

/** One version's measured loss on one day: the mean absolute error, or the share of wrong answers. */
export interface DailyLoss {
  day: number;
  version: string;
  loss: number;
  rows: number;
}

/** A retrain that produced a model. */
export interface Retrain {
  action: string;
  at: number;
  /** The champion at the time, and the version that the retrain made, once that is known. */
  from: string | null;
  to: string | null;
  /** The share by which it lowered the loss, once that is known. */
  gain: number | null;
  /** The new version's typical daily loss in its best week so far. */
  best?: number;
}

/** What a model's retraining is decided on. Each model has one. */
export interface RetrainingLog extends StateRecord {
  /** The end of the last window counted. Windows overlap, and only those that do not are counted. */
  until: number;
  losses: DailyLoss[];
  /** When the loss was last judged by the window's own labels, and when by any labels or an estimate. */
  measured_at: number | null;
  known_at: number | null;
  /** When the schedule and the count of labels last started over. */
  since: number | null;
  /** The labelled rows that windows have had since then. */
  labels: number;
  /** Oldest first. They outlive their actions' place in the responder's state. */
  retrains: Retrain[];
}

export const RETRAINING_LOGS: Kind<RetrainingLog> = { name: "retraining", isOpen: () => true };

const LOSSES_KEPT = 42 * DAY;

export function newRetrainingLog(model: string): RetrainingLog {
  return {
    id: model,
    model,
    created_at: 0,
    until: 0,
    losses: [],
    measured_at: null,
    known_at: null,
    since: null,
    labels: 0,
    retrains: [],
  };
}

function withLoss(losses: DailyLoss[], day: number, { version = "", metrics, rows }: Finding): DailyLoss[] {
  const { mae, ndcg, accuracy = ndcg, judged_rows } = metrics;
  const loss = mae ?? (typeof accuracy === "number" ? 1 - accuracy : undefined);
  // A window that has no labels yet shows the newest labelled stretch.
  const weight = rows || judged_rows;
  if (loss === undefined || !weight) return losses;
  const known = losses.find((each) => each.day === day && each.version === version);
  const total = (known?.rows ?? 0) + weight;
  const mean = ((known?.loss ?? 0) * (total - weight) + loss * weight) / total;
  return [...losses.filter((each) => each !== known), { day, version, loss: mean, rows: total }];
}

/** Adds what a window shows of each version's loss. */
export function withWindow(
  log: RetrainingLog,
  { window, findings }: EvaluatedWindow,
  { champion }: Deployment,
  now: number,
): RetrainingLog {
  const measured = findings.filter(({ detector }) => detector === "performance");
  const judged = findings.filter(
    ({ detector, status, version = "" }) =>
      (detector === "performance" || detector === "estimated_performance") &&
      status !== "no_data" &&
      (version === "" || version === champion),
  );
  const overlaps = window.start < log.until;
  const isNews = judged.length > 0 && (log.known_at ?? 0) <= now - DAY;
  if (overlaps && !isNews) return log;
  const known = {
    since: log.since ?? now,
    known_at: judged.length > 0 ? now : log.known_at,
    measured_at: judged.some((each) => measured.includes(each) && each.rows > 0) ? now : log.measured_at,
  };
  if (overlaps) return { ...log, ...known };
  const kept = log.losses.filter(({ day }) => day > now - LOSSES_KEPT);
  return {
    ...log,
    ...known,
    until: window.end,
    losses: measured.reduce((losses, each) => withLoss(losses, floorTo(window.start, DAY), each), kept),
    labels: measured.reduce((labels, { rows }) => labels + rows, log.labels),
  };
}
