import type { CalibrationState } from "../calibration/position.js";
import type { Status } from "../common/finding.js";
import { floorTo, SECOND, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Kind, StateRecord } from "../store/repos/state.js";
import type { RunProgress } from "./runs.js";

/** How far a model has been evaluated. Each model has one. */
export interface Progress extends StateRecord {
  window: Span;
  status: Status;
  /** Absent before the first evaluation, and in a record that 0.1.0 wrote. */
  calibration?: CalibrationState;
  /** When all that was flagged is a bad day. */
  bad_day?: boolean;
  evaluated_at: number;
  /** When the schedule next comes round. */
  due_at: number;
  /** Of a batch model. */
  run?: RunProgress | undefined;
  /** Why the latest attempt failed, if it did. */
  error: string | null;
}

export const PROGRESS: Kind<Progress> = { name: "progress", isOpen: () => true };

export interface DueWindow {
  window: Span;
  replayed: boolean;
}

/**
 * The windows to evaluate at `now`, oldest first: the trailing one, after up to `catch_up` that fill
 * the gap left by missed runs.
 */
export function dueWindows(last: Progress | undefined, now: number, settings: ModelConfig): DueWindow[] {
  const end = floorTo(now - settings.delay, SECOND);
  if (last && end <= last.window.end) return [];
  const gap = last && now > last.due_at + SECOND ? end - last.window.end : 0;
  const missed = Math.min(settings.catch_up, Math.max(0, Math.ceil(gap / settings.window) - 1));
  return Array.from({ length: missed + 1 }, (_, index) => {
    const windowEnd = end - (missed - index) * settings.window;
    return { window: { start: windowEnd - settings.window, end: windowEnd }, replayed: index < missed };
  });
}
