import { sum } from "../common/collections.js";
import { iso, isoOrNull } from "../common/time.js";
import { JOBS, type Job, progressOf } from "../evaluation/jobs.js";
import type { ImportRecord } from "../ingest/import-record.js";
import type { ImportView } from "./types.js";

function statusOf({ undone_at, stored, finished }: ImportRecord, jobs: readonly Job[]): ImportView["status"] {
  if (undone_at !== undefined) return "undone";
  if (!stored) return finished ? "evaluating" : "importing";
  if (jobs.some(JOBS.isOpen)) return "evaluating";
  if (jobs.some(({ error }) => error !== null)) return "failed";
  return finished ? "done" : "stopped";
}

/** `all` may hold other imports' jobs, and those of an earlier run of this one. */
export function importView(record: ImportRecord, all: readonly Job[]): ImportView {
  const { id, name, actor, created_at, updated_at, stored, undone_at = null } = record;
  const jobs = all.filter((job) => job.import === id && job.created_at >= updated_at);
  return {
    id,
    name,
    by: actor,
    status: statusOf(record, jobs),
    started_at: iso(created_at),
    undone_at: isoOrNull(undone_at),
    progress: jobs.length > 0 ? sum(jobs.map(progressOf)) / jobs.length : Number(stored !== undefined),
    windows: sum(jobs.map(({ windows }) => windows)),
    error: jobs.find(({ error }) => error !== null)?.error ?? null,
    models: (stored ?? []).map(({ span, ...counts }) => ({
      ...counts,
      from: isoOrNull(span?.start ?? null),
      to: isoOrNull(span?.end ?? null),
    })),
  };
}
