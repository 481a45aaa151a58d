import { settingsOf } from "../baselines/baselines.js";
import { groupBy } from "../common/collections.js";
import { HOUR, MINUTE, SECOND, WEEK } from "../common/time.js";
import type { Config } from "../config/schema.js";
import { JOBS, jobsOver } from "../evaluation/jobs.js";
import { IMPORT_RECORDS, type ImportRecord } from "../ingest/import-record.js";
import type { Database } from "../store/db/database.js";
import { lateHours } from "../store/repos/arrivals.js";
import { importedRows } from "../store/repos/imports.js";
import { changes, type Kind, loadState, type StateRecord, saveState } from "../store/repos/state.js";

// Rows that no live window has seen become jobs.

/** An import that has sent nothing for this long was stopped, or is by a sender that never says when it is done. */
const IMPORT_IDLE = 30 * SECOND;
/** A row that is less late than this is left to the live windows, however short they are. */
const LEAST_LATENESS = 5 * MINUTE;
/** Late rows are evaluated once they have paused, or have gone on for a while, and no more often than that. */
const LATE = { pause: 5 * SECOND, every: 5 * MINUTE };

/** Each of a model's late rows that came by `until` is in a job. */
interface LateRowsMark extends StateRecord {
  until: number;
}

const LATE_ROWS: Kind<LateRowsMark> = { name: "late_rows", isOpen: () => true };

/** Counts what the imports that have ended brought, and asks for its evaluation. Safe in two processes at once. */
export async function planImports(
  database: Database,
  open: readonly ImportRecord[],
  now: number,
): Promise<void> {
  for (const record of open.filter(
    ({ finished, updated_at }) => finished || now - updated_at > IMPORT_IDLE,
  )) {
    const models = await importedRows(database, record.id, { model: record.model, since: record.created_at });
    const stored = models.map(({ hours, ...counts }) => ({
      ...counts,
      span: hours[0] === undefined ? null : { start: hours[0], end: (hours.at(-1) as number) + HOUR },
    }));
    const jobs = models.flatMap(({ model, hours }) =>
      jobsOver(
        hours,
        { model, reason: "import", import: record.id },
        record.updated_at,
        Math.max(now, record.updated_at),
      ),
    );
    const [latest] = await loadState(database, IMPORT_RECORDS, { id: record.id, open: true });
    if (latest?.updated_at === record.updated_at)
      await saveState(database, [
        ...changes(JOBS, jobs),
        ...changes(IMPORT_RECORDS, [{ ...latest, stored }]),
      ]);
  }
}

/** Gives the function that asks for the evaluation of the hours that have had late rows. */
export function lateRowsPlanner(
  database: Database,
  config: Config,
  isWatched: (model: string) => boolean,
): (now: number) => Promise<void> {
  let since: number | undefined;
  const waitingSince = new Map<string, number>();
  return async (now) => {
    const hours = await lateHours(database, since ?? now - WEEK, LEAST_LATENESS);
    const marks = hours.length > 0 ? await loadState(database, LATE_ROWS) : [];
    // A row is dated when its insert begins, and seen when it ends.
    let earliest = now - LEAST_LATENESS;
    for (const [model, own] of groupBy(hours, (each) => each.model)) {
      const [{ window, delay }, mark] = [
        settingsOf(config, model),
        marks.find((each) => each.model === model),
      ];
      const fresh = own.filter(
        ({ lateness, received_at }) => lateness > window + delay && received_at > (mark?.until ?? 0),
      );
      if (fresh.length === 0) continue;
      const times = fresh.map(({ received_at }) => received_at).sort((a, b) => a - b);
      const [first = now, until = now] = [times[0], times.at(-1)];
      const waited = now - (waitingSince.get(model) ?? now);
      const due = now - until >= LATE.pause || waited >= LATE.every;
      if (!isWatched(model) || !due || now - (mark?.created_at ?? 0) < LATE.every) {
        earliest = Math.min(earliest, Math.max(first, now - WEEK));
        waitingSince.set(model, now - waited);
        continue;
      }
      waitingSince.delete(model);
      const jobs = jobsOver(
        fresh.map(({ hour }) => hour),
        { model, reason: "late_rows" },
        until,
        now,
      );
      // Rows of the latest seconds may still be coming, so those are looked at again.
      const marked = { id: model, model, created_at: now, until: Math.min(until, now - LATE.pause) };
      await saveState(database, [...changes(JOBS, jobs), ...changes(LATE_ROWS, [marked])]);
    }
    since = earliest;
  };
}
