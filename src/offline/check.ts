import { type BaselineRows, learnWindows } from "../baselines/calibrate.js";
import { Calibration } from "../calibration/calibration.js";
import { MIN_WINDOWS } from "../calibration/fit.js";
import { type Finding, overallStatus, rank, type Status } from "../common/finding.js";
import { DAY, floorTo, HOUR, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { examine } from "../evaluation/examine.js";
import { withOnsets } from "../evaluation/onset.js";
import type { EmbeddedEngine } from "../store/db/engine.js";
import { timeRange } from "../store/measure/summarise.js";
import { SINGLE_WINDOW } from "../store/sources/slicing.js";
import type { Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import { type FileJob, fileTimeline, withFiles } from "./open-files.js";

export interface Comparison {
  status: Status;
  findings: Finding[];
  rows: { reference: number; current: number };
  /** Whether the reference's own windows showed how far rows stray when nothing is wrong. */
  calibrated: boolean;
  /** What each version was judged on; '' stands for rows that name none. */
  versions: Map<string, { baseline: Profile; current: Summary }>;
}

/** One comparison need not wait for more of the reference's windows than this. */
const MAX_WINDOWS = 336;

/** Learns from stretches of the reference as long as the later file, or as long as it has several of. */
async function calibrate(
  reference: BaselineRows,
  range: Span | null,
  settings: ModelConfig,
): Promise<Calibration> {
  const known = reference.profile.seasonality?.span;
  const longest =
    known && range
      ? Math.min(range.end - range.start + HOUR / 2, (known.end - known.start) / (MIN_WINDOWS + 1))
      : 0;
  const window = floorTo(longest, longest >= DAY ? DAY : HOUR);
  const calibration = new Calibration({ ...settings, window }, range !== null);
  if (known && range) await learnWindows(calibration, reference, settings, MAX_WINDOWS);
  return calibration;
}

/** Judges one file against another, with the service's own queries and detectors. */
export function compareFiles(engine: EmbeddedEngine, job: FileJob): Promise<Comparison> {
  return withFiles(engine, job, async (files) => {
    job.onProgress?.("Comparing", 0.8);
    const range = await timeRange(files.database, files.source);
    const window = range ?? { start: 0, end: HOUR };
    const slicing = {
      start: window.start,
      length: window.end - window.start,
      timed: range !== null,
      index: SINGLE_WINDOW,
    };
    const timeline = fileTimeline(files, slicing, (reference) => calibrate(reference, range, job.settings));
    const { findings, calibration } = await examine(timeline, window, job.settings, {
      plugged: job.detectors,
      alone: true,
    });
    const versions: Comparison["versions"] = new Map();
    for (const version of new Set(findings.map((finding) => finding.version ?? ""))) {
      versions.set(version, {
        baseline: await timeline.baselineOf(version),
        current: await timeline.summarise(version, window),
      });
    }
    const dated = range
      ? await withOnsets(findings, files, (version) => timeline.baselineOf(version), range)
      : findings;
    return {
      status: overallStatus(findings),
      findings: [...dated, ...files.unnamed].sort((a, b) => rank(b.status) - rank(a.status)),
      rows: { reference: files.baseline.summary.rows, current: files.table.rows },
      versions,
      calibrated: calibration.windows >= MIN_WINDOWS,
    };
  });
}
