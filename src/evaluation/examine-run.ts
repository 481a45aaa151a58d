import { type Finding, isAlarming, worstFirst } from "../common/finding.js";
import type { ModelConfig } from "../config/model.js";
import type { CustomDetector } from "../detectors/detector.js";
import { type Examination, examine } from "./examine.js";
import { type BatchModel, type Run, runFinding } from "./runs.js";
import type { Timeline } from "./timeline.js";

/** A run that was missed has nothing else to judge, and teaches nothing. */
export type RunExamination = Omit<Examination, "calibration"> & Partial<Examination>;

/** The next run is too long to wait for, and is other rows that could not confirm a warning on these. */
function withoutWaiting(finding: Finding): Finding {
  return finding.status === "warning" && isAlarming(finding) ? { ...finding, repeated: true } : finding;
}

/** Judges one run of a batch model. `cause` may explain why it has no rows. */
export async function examineRun(
  timeline: Timeline,
  run: Run,
  arrival: { rows: number; first: number | undefined; cause?: string | undefined },
  settings: ModelConfig & BatchModel,
  plugged: readonly CustomDetector[] | undefined,
): Promise<RunExamination> {
  const own = runFinding(run, arrival, settings.batch, arrival.cause);
  if (arrival.rows === 0) return { findings: [own], served: [] };
  const examined = await examine(timeline, { start: run.start, end: run.end }, settings, { plugged });
  return { ...examined, findings: worstFirst([own, ...examined.findings].map(withoutWaiting)) };
}
