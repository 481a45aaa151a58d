import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Feed } from "../detectors/detector.js";
import type { PastWindow } from "../detectors/history.js";
import type { Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";

/** A model's rows over time. The service, `backtest` and `check` differ only in which one they examine. */
export interface Timeline {
  /** False when windows are runs of rows, on a clock that stands for nothing. */
  timed: boolean;
  /** Where the rows begin; windows are not widened past it. */
  start: number;
  /** Busiest first. */
  versionsIn(window: Span): Promise<string[]>;
  baselineOf(version: string): Promise<Profile>;
  /** `span` is one or more whole windows, counted under the plan of the version's baseline. */
  summarise(version: string, span: Span): Promise<Summary>;
  historyOf(window: Span): Promise<PastWindow[]>;
  feedOf(window: Span, settings: ModelConfig): Promise<Feed>;
}
