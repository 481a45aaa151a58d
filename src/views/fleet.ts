import { ALERTS, type Alert } from "../alerting/alert.js";
import { groupBy } from "../common/collections.js";
import { type Finding, worstFirst } from "../common/finding.js";
import type { Config } from "../config/schema.js";
import { PROGRESS, type Progress } from "../evaluation/progress.js";
import type { Database } from "../store/db/database.js";
import { type Baseline, listBaselines } from "../store/repos/baselines.js";
import { lastSeenByModel } from "../store/repos/events.js";
import { findingsAt } from "../store/repos/findings.js";
import { loadState } from "../store/repos/state.js";
import { HEALTHS, type Health, healthOf } from "./health.js";

/** A model as it stands, read from the store so that any process can answer for it. */
export interface ModelOverview {
  model: string;
  health: Health;
  configured: boolean;
  /** Newest first. */
  baselines: Baseline[];
  lastSeen: number | null;
  progress: Progress | undefined;
  /** Pending and firing. */
  alerts: Alert[];
}

export interface ModelStatus extends ModelOverview {
  /** Of the latest window, worst first. */
  findings: Finding[];
}

/** Every model that is configured, has a baseline or has sent events, worst first. */
export async function readOverviews(
  database: Database,
  config: Config,
  now: number,
  only?: string,
): Promise<ModelOverview[]> {
  const models = only === undefined ? undefined : [only];
  const byModel = <T extends { model: string }>(records: T[]): Map<string, T[]> =>
    groupBy(records, ({ model }) => model);
  const lastSeen = await lastSeenByModel(database, only);
  const baselines = byModel(await listBaselines(database, only));
  const alerts = byModel(await loadState(database, ALERTS, { models, open: true }));
  const progress = new Map(
    (await loadState(database, PROGRESS, { models })).map((each) => [each.model, each]),
  );

  return [...new Set([...Object.keys(config.models), ...baselines.keys(), ...lastSeen.keys()])]
    .filter((model) => only === undefined || model === only)
    .map((model) => {
      const signs = { progress: progress.get(model), alerts: alerts.get(model) ?? [] };
      return {
        model,
        health: healthOf({ ...signs, hasBaseline: baselines.has(model) }, now),
        configured: Object.hasOwn(config.models, model),
        baselines: baselines.get(model) ?? [],
        lastSeen: lastSeen.get(model) ?? null,
        ...signs,
      };
    })
    .sort(
      (a, b) => HEALTHS.indexOf(a.health) - HEALTHS.indexOf(b.health) || a.model.localeCompare(b.model, "en"),
    );
}

/** The same, with each model's latest findings. */
export async function readFleet(
  database: Database,
  config: Config,
  now: number,
  only?: string,
): Promise<ModelStatus[]> {
  const fleet = await readOverviews(database, config, now, only);
  const ends = fleet.flatMap(({ model, progress }) =>
    progress ? [[model, progress.window.end] as const] : [],
  );
  const findings = await findingsAt(database, new Map(ends));
  return fleet.map((standing) => ({ ...standing, findings: worstFirst(findings.get(standing.model) ?? []) }));
}
