import type { Calibration } from "../calibration/calibration.js";
import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Outcomes } from "../summary/outcomes.js";
import type { OutcomeProfile, Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import type { TrafficLog } from "../summary/traffic-log.js";

/** One version's answers, set against the labels that are known by now. */
export interface OutcomeRecord {
  baseline: OutcomeProfile;
  /** Whether the model has ever had a label. */
  labelled: boolean;
  summarise(span: Span): Promise<Summary>;
  /** The outcomes of back-to-back blocks, in the order given, without scores. Cheap to ask for again. */
  tallies(blocks: readonly Span[]): AsyncIterable<[Span, Outcomes]>;
}

/** A model's rows over time. The service, `backtest` and `check` differ only in which one they examine. */
export interface Timeline {
  /** False when windows are runs of rows, on a clock that stands for nothing. */
  timed: boolean;
  /** Where the rows begin; windows are not widened past it. */
  start: number;
  /** Busiest first. */
  versionsIn(window: Span): Promise<string[]>;
  /** A version's rows in each clock hour of a span that has any, by the hour's start. */
  rowsByHour(version: string, span: Span): Promise<ReadonlyMap<number, number>>;
  /** The start of the fewest whole windows before one that hold so many of a version's rows, or all since `earliest`. */
  reachBack(version: string, window: Span, rows: number, earliest: number): Promise<number>;
  /** The version that served last before a time, where labels for it may still come; else ''. */
  lastVersion(before: number): Promise<string>;
  baselineOf(version: string): Promise<Profile>;
  /** `span` is one or more whole windows, counted under the plan of the version's baseline. */
  summarise(version: string, span: Span): Promise<Summary>;
  /** Undefined when neither the baseline nor any labelled row has an answer. */
  outcomesOf(version: string, window: Span, settings: ModelConfig): Promise<OutcomeRecord | undefined>;
  /** What has been learned, up to a window, under a version's baseline. */
  calibrationOf(version: string, window: Span, settings: ModelConfig): Promise<Calibration>;
  feedOf(window: Span, settings: ModelConfig): Promise<TrafficLog>;
}
