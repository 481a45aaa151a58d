import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Traffic, VersionTraffic } from "../responder/deployment.js";
import { type LabelCount, PARTS_OF_WINDOW } from "../responder/evaluated-window.js";
import { RETRAINING_LOGS } from "../responder/policy/retraining-log.js";
import type { Database } from "../store/db/database.js";
import { labelsSince } from "../store/repos/labels.js";
import { loadState } from "../store/repos/state.js";
import { liveRowsByVersion } from "../store/repos/trials.js";

export function latestPartOf({ start, end }: Span): Span {
  return { start: end - Math.round((end - start) / PARTS_OF_WINDOW), end };
}

/** Which versions have the traffic now. A window with one version in it tells that by itself. */
export async function latestTraffic(
  database: Database,
  model: string,
  window: Span,
  served: readonly VersionTraffic[],
): Promise<Traffic | undefined> {
  if (served.length < 2) return undefined;
  const span = latestPartOf(window);
  const live = await liveRowsByVersion(database, model, span);
  return { span, served: live.map(({ version, rows }) => ({ version, rows, shadow: 0 })) };
}

/** The labels that count towards `retrain_after_labels`, however old their predictions are. */
export async function countNewLabels(
  database: Database,
  model: string,
  { responder }: ModelConfig,
): Promise<LabelCount | undefined> {
  if (responder.retrain_after_labels === undefined) return undefined;
  const [log] = await loadState(database, RETRAINING_LOGS, { models: [model] });
  return log?.since ? { since: log.since, count: await labelsSince(database, model, log.since) } : undefined;
}
