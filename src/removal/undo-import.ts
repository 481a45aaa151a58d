import { settingsOf } from "../baselines/baselines.js";
import { floorTo, HOUR, type Span } from "../common/time.js";
import { JOBS, jobsOver, spansOver } from "../evaluation/jobs.js";
import type { ImportedRows } from "../store/repos/imports.js";
import { hoursWithRows, removeImported, removeVerdicts } from "../store/repos/removal.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import { type RemovalParts, removing } from "./parts.js";

/** Removes what an import brought to one model, and the verdicts on it. Other rows of those hours are judged again. */
export function undoImport(
  parts: RemovalParts,
  id: string,
  { model, hours }: ImportedRows,
  now: number,
): Promise<void> {
  const { deletions } = parts.store;
  const { database } = deletions;
  const { window } = settingsOf(parts.config, model);
  return removing(parts, model, async () => {
    const running = await loadState(database, JOBS, {
      models: [model],
      open: true,
      having: { import: [id] },
    });
    await saveState(
      database,
      changes(
        JOBS,
        running.map((job) => ({ ...job, finished_at: now })),
      ),
    );
    const spans = spansOver(hours);
    for (const span of spans) await removeVerdicts(deletions, model, span, window);
    await removeImported(deletions, model, id);
    const widened = ({ start, end }: Span): Span => ({
      start: floorTo(start - window, HOUR),
      end: end + window,
    });
    const left = spans.length > 0 ? await hoursWithRows(database, model, spans.map(widened)) : [];
    const jobs = jobsOver(left, { model, reason: "removal" }, now, now);
    await saveState(database, changes(JOBS, jobs));
  });
}
