import { digest } from "../common/digest.js";
import { floorTo, HOUR, iso, type Span, WEEK } from "../common/time.js";
import type { Kind, StateRecord } from "../store/repos/state.js";

/** The same limit as a backtest's. */
export const MAX_JOB_WINDOWS = 50_000;

/** An evaluation outside the schedule. Any process may ask for one, and the model's evaluator does it. */
export interface Job extends StateRecord {
  /** The past to evaluate; null to evaluate now. */
  span: Span | null;
  reason: "request" | "import" | "late_rows" | "removal";
  import?: string | undefined;
  /** The verdicts before this are stored, so a restart goes on from here. */
  reached: number;
  windows: number;
  finished_at: number | null;
  error: string | null;
}

export const JOBS: Kind<Job> = { name: "job", isOpen: ({ finished_at }) => finished_at === null };

/** Asking twice with the same `key` makes one job. */
export function newJob(
  asked: Pick<Job, "model" | "span" | "reason" | "import">,
  key: unknown,
  now: number,
): Job {
  const id = digest("job", asked, key);
  return {
    ...asked,
    id,
    created_at: now,
    reached: asked.span?.start ?? 0,
    windows: 0,
    finished_at: null,
    error: null,
  };
}

/** Hours, in order, as spans. A gap of under a week is part of the traffic, and a stray row is a span of its own. */
export function spansOver(hours: readonly number[]): Span[] {
  const spans: Span[] = [];
  for (const hour of hours) {
    const last = spans.at(-1);
    if (last && hour - last.end < WEEK) last.end = hour + HOUR;
    else spans.push({ start: floorTo(hour, HOUR), end: hour + HOUR });
  }
  return spans;
}

/** A job for each span of some hours, in their order. */
export function jobsOver(
  hours: readonly number[],
  asked: Pick<Job, "model" | "reason" | "import">,
  key: unknown,
  now: number,
): Job[] {
  const { model, ...why } = asked;
  return spansOver(hours).map((span, index) => newJob({ model, span, ...why }, key, now + index));
}

/** From 0 to 1. */
export function progressOf({ span, reached, finished_at }: Job): number {
  if (finished_at !== null) return 1;
  return span ? Math.max(0, Math.min(1, (reached - span.start) / (span.end - span.start))) : 0;
}

export interface PublicJob extends Pick<Job, "id" | "model" | "reason" | "windows" | "error"> {
  status: "running" | "done" | "failed";
  from: string | null;
  to: string | null;
  progress: number;
}

export function publicJob(job: Job): PublicJob {
  const { id, model, reason, span, windows, error } = job;
  const status = JOBS.isOpen(job) ? "running" : error === null ? "done" : "failed";
  const [from, to] = span ? [iso(span.start), iso(span.end)] : [null, null];
  return { id, model, status, reason, from, to, windows, progress: progressOf(job), error };
}
