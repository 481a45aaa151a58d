import { InputError } from "../common/errors.js";
import type { ModelConfig } from "../config/model.js";
import { type Finding, overallStatus, type Status } from "../detectors/finding.js";
import { judge } from "../detectors/judge.js";
import type { EmbeddedEngine } from "../store/engine.js";
import { summarise } from "../store/summarise.js";
import type { Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import { type FileJob, withFiles } from "./files.js";

export interface Comparison {
  status: Status;
  findings: Finding[];
  baseline: Profile;
  current: Summary;
}

export interface CheckRequest extends FileJob {
  settings: ModelConfig;
}

/** Judges one file against another, with the service's own queries and detectors. */
export function compareFiles(engine: EmbeddedEngine, request: CheckRequest): Promise<Comparison> {
  return withFiles(engine, request, async ({ database, baseline, table, source }) => {
    if (table.rows > 0 && !baseline.plan.columns.some(({ name }) => table.fields.has(name))) {
      throw new InputError(`${table.name} has none of the reference's monitored columns.`);
    }
    request.onProgress?.("Comparing", 0.8);
    const current = await summarise(database, baseline.plan, source);
    const findings = judge({ baseline, current, window: null, settings: request.settings });
    return { status: overallStatus(findings), findings, baseline, current };
  });
}
