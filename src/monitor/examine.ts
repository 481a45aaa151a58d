import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Finding } from "../detectors/finding.js";
import { judge } from "../detectors/judge.js";
import { listBaselines } from "../store/baselines.js";
import type { Database } from "../store/database.js";
import { versionsIn } from "../store/events.js";
import { summariseSpan } from "../store/windows.js";
import { type Baselines, baselineFor } from "./baselines.js";

/** Bounds the work when something unique, such as a request id, is logged as the version. */
const MAX_VERSIONS = 20;

export interface Examination {
  database: Database;
  baselines: Baselines;
  model: string;
  settings: ModelConfig;
}

/** Judges each version that served in a window of stored events against its baseline. */
export async function examine(
  { database, baselines, model, settings }: Examination,
  window: Span,
): Promise<Finding[]> {
  const registered = await listBaselines(database, model);
  const served = (await versionsIn(database, model, window)).slice(0, MAX_VERSIONS);
  const findings: Finding[] = [];
  for (const version of served.length > 0 ? served : [""]) {
    const registration = baselineFor(registered, version);
    if (!registration) continue;
    const baseline = await baselines.profile(database, registration);
    const current = await summariseSpan(database, { model, version, plan: baseline.plan }, window);
    findings.push(...judge({ baseline, current, window, settings }, version));
  }
  return findings;
}
