import { HOUR } from "../common/time.js";
import { type Finding, overallStatus, type Status } from "../detectors/finding.js";
import type { EmbeddedEngine } from "../store/engine.js";
import { SINGLE_WINDOW } from "../store/slicing.js";
import { timeRange } from "../store/summarise.js";
import type { Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import { examine } from "./examine.js";
import { FileTimeline } from "./file-timeline.js";
import { type FileJob, withFiles } from "./files.js";
import { withOnsets } from "./onset.js";

export interface Comparison {
  status: Status;
  findings: Finding[];
  rows: { reference: number; current: number };
  /** What each version was judged on; '' stands for rows that name none. */
  versions: Map<string, { baseline: Profile; current: Summary }>;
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
    const timeline = new FileTimeline(files, slicing);
    const { findings } = await examine(timeline, window, job.settings, job.detectors);
    const versions: Comparison["versions"] = new Map();
    for (const version of new Set(findings.map((finding) => finding.version ?? ""))) {
      versions.set(version, {
        baseline: await timeline.baselineOf(version),
        current: await timeline.summarise(version, window),
      });
    }
    return {
      status: overallStatus(findings),
      findings: range
        ? await withOnsets(findings, files, (version) => timeline.baselineOf(version), range)
        : findings,
      rows: { reference: files.baseline.summary.rows, current: files.table.rows },
      versions,
    };
  });
}
