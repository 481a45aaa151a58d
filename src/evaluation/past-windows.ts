import { floorTo, type Span } from "../common/time.js";
import { unitOf } from "../config/batch.js";
import type { ModelConfig } from "../config/model.js";
import type { CustomDetector } from "../detectors/detector.js";
import { examine } from "./examine.js";
import { examineRun, type RunExamination } from "./examine-run.js";
import { isBatch, type Run } from "./runs.js";
import type { Timeline } from "./timeline.js";

/** A window of a log that has already been written. A batch model's is a run. */
export interface PastWindow extends Span {
  run?: { due: Run["due"]; rows: number; first: number | undefined };
}

/** The windows of a length, aligned to UTC, that cover a span. */
export function alignedWindows({ start, end }: Span, length: number): Span[] {
  const first = floorTo(start, length);
  return Array.from({ length: Math.max(0, Math.ceil((end - first) / length)) }, (_, index) => ({
    start: first + index * length,
    end: first + (index + 1) * length,
  }));
}

/** What a timeline must be sliced by, for each of a model's windows to be whole slices. */
export function sliceOf({ batch, window }: ModelConfig): number {
  return batch ? unitOf(window) : window;
}

/** `backtest` and the service's history both judge the past through this, so that they agree. */
export function examinePast(
  timeline: Timeline,
  { run, start, end }: PastWindow,
  settings: ModelConfig,
  plugged: readonly CustomDetector[] | undefined,
): Promise<RunExamination> {
  if (run && isBatch(settings))
    return examineRun(timeline, { start, end, due: run.due }, run, settings, plugged);
  return examine(timeline, { start, end }, settings, { plugged });
}
