import { sum } from "../common/collections.js";
import type { Span } from "../common/time.js";
import type { PastWindow } from "../evaluation/past-windows.js";
import { type BatchModel, runsIn } from "../evaluation/runs.js";
import {
  type Burst,
  burstsOfRun,
  exceptDuring,
  featureKey,
  onlyDuring,
  replacedBursts,
} from "../store/sources/bursts.js";
import type { OpenFiles } from "./open-files.js";

export interface LogRuns {
  /** Without the rows that a re-run replaced. */
  files: OpenFiles;
  windows: (PastWindow & { rows: number })[];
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
  const features = baseline.plan.columns.flatMap(({ name, role }) => (role === "feature" ? name : []));
  const keys = [
    table.fields.get(id ?? "")?.text ?? [],
    features.length > 0 ? featureKey(source, features) : [],
  ].flat();
  const replaced: Burst[] = [];
  const windows: LogRuns["windows"] = [];
  for (const { due, ...span } of runsIn(model, range)) {
    const own = onlyDuring(source, span);
    const bursts = await burstsOfRun(database, own, model.batch.settle);
    const gone = await replacedBursts(database, own, bursts, keys);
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
