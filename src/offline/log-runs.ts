import { sum } from "../common/collections.js";
import type { Finding } from "../common/finding.js";
import type { Span } from "../common/time.js";
import { batchSchema } from "../config/batch.js";
import type { ModelConfig } from "../config/model.js";
import type { PastWindow } from "../evaluation/past-windows.js";
import { type BatchModel, runFinding, runsIn } from "../evaluation/runs.js";
import {
  type Burst,
  burstsOfRun,
  exceptDuring,
  featureKey,
  onlyDuring,
  replacedBursts,
} from "../store/sources/bursts.js";
import { SHARE_OF_PERIOD } from "../summary/guess-schedule.js";
import type { OpenFiles } from "./open-files.js";

export interface LogRuns {
  /** Without the rows that a re-run replaced. */
  files: OpenFiles;
  windows: (Required<PastWindow> & { rows: number })[];
  replaced: number;
}

/** A batch model's log, as the runs that were due while it was written. */
export async function runsOfLog(
  files: OpenFiles,
  range: Span,
  model: BatchModel,
  id: string | undefined,
): Promise<LogRuns> {
  const { database, source, labelled, table, baseline } = files;
  const features = baseline.plan.columns.flatMap(({ name, role, derived }) =>
    role === "feature" ? (derived?.from ?? name) : [],
  );
  const keys = [
    table.fields.get(id ?? "")?.text ?? [],
    features.length > 0 ? featureKey(source, features) : [],
  ].flat();
  const replaced: Burst[] = [];
  const windows: LogRuns["windows"] = [];
  for (const { due, ...span } of runsIn(model, range)) {
    const own = onlyDuring(source, span);
    const bursts = await burstsOfRun(database, own, model.batch.settle);
    const gone = await replacedBursts(database, own, bursts, { keys, since: due - model.batch.grace });
    const rows = sum(bursts.map((burst) => (gone.includes(burst) ? 0 : burst.rows)));
    replaced.push(...gone);
    windows.push({ ...span, rows, run: { due, rows, first: bursts[0]?.start } });
  }
  return {
    files: {
      ...files,
      source: exceptDuring(source, replaced),
      labelled: labelled && exceptDuring(labelled, replaced),
    },
    windows,
    replaced: sum(replaced.map(({ rows }) => rows)),
  };
}

/**
 * Gives each of a log's short windows its finding on runs that nobody declared. One such window cannot tell a late
 * run from a missed one. A missed run is told until the next has come.
 */
export async function undeclaredRuns(
  files: OpenFiles,
  range: Span,
  schedule: string,
  { time_zone, window }: ModelConfig,
): Promise<(window: Span & { rows: number }) => Finding[]> {
  const guessed = batchSchema.parse({ schedule });
  if (window >= guessed.window) return () => [];
  const batch = { ...guessed, grace: SHARE_OF_PERIOD * guessed.window };
  const { windows: runs } = await runsOfLog(files, range, { time_zone, batch }, undefined);
  return ({ end, rows }) => {
    const latest = runs.findLast(({ run }) => (run.first ?? run.due + batch.grace) < end);
    if (!latest || (latest.rows > 0 && rows === 0)) return [];
    return [runFinding({ ...latest, due: latest.run.due }, latest.run, batch)];
  };
}
