import { CronExpressionParser } from "cron-parser";
import type { Finding } from "../common/finding.js";
import { plural } from "../common/text.js";
import { floorTo, formatDuration, iso, SECOND, type Span } from "../common/time.js";
import { type BatchConfig, EARLY_SHARE, unitOf } from "../config/batch.js";
import type { ModelConfig } from "../config/model.js";

/** One expected run of a batch model. The rows in its span are its own. */
export interface Run extends Span {
  due: number;
}

export type BatchModel = Pick<ModelConfig, "time_zone"> & { batch: BatchConfig };

export const isBatch = (settings: ModelConfig): settings is ModelConfig & BatchModel =>
  settings.batch !== undefined;

function runAt(due: number, { window }: BatchConfig): Run {
  const start = floorTo(due - EARLY_SHARE * window, unitOf(window));
  return { due, start, end: start + window };
}

function scheduleFrom({ batch, time_zone = "UTC" }: BatchModel, time: number) {
  return CronExpressionParser.parse(batch.schedule, { currentDate: time, tz: time_zone });
}

/** The first run that is due after a time. */
export function nextRun(model: BatchModel, time: number): Run {
  return runAt(scheduleFrom(model, time).next().getTime(), model.batch);
}

/** The runs whose spans overlap one, oldest first. With more than `most`, the latest. */
export function runsIn(model: BatchModel, span: Span, most = Number.POSITIVE_INFINITY): Run[] {
  const schedule = scheduleFrom(model, span.end + model.batch.window);
  const runs: Run[] = [];
  while (runs.length < most) {
    const run = runAt(schedule.prev().getTime(), model.batch);
    if (run.end <= span.start) break;
    if (run.start < span.end) runs.push(run);
  }
  return runs.reverse();
}

/** What is known of the latest run that has been looked at. */
export interface RunProgress {
  /** What made it due. Under another schedule, the runs since were never expected. */
  schedule: string;
  due: number;
  /** Its writes, and since when they have stood at that. */
  writes: number;
  since: number;
  /** Its writes when it was last judged; null if it has yet to be. */
  judged: number | null;
}

export const scheduleKey = ({ batch, time_zone = "UTC" }: BatchModel): string =>
  `${batch.schedule} ${time_zone}`;

/** A run is judged when it is complete or missed, and again if more rows come. `force` waits for no more. */
export function lookAtRun(
  run: Run,
  known: RunProgress | undefined,
  { writes, now, force }: { writes: number; now: number; force: boolean },
  model: BatchModel,
): { progress: RunProgress; step: "judge" | "wait" | "none" } {
  const { grace, settle } = model.batch;
  const before = known?.due === run.due ? known : undefined;
  const since = before?.writes === writes ? before.since : now;
  // A run whose rows have been removed did come.
  const judged = writes === 0 && before?.judged ? 0 : (before?.judged ?? null);
  const progress = { schedule: scheduleKey(model), due: run.due, writes, since, judged };
  if (progress.judged === writes) return { progress, step: "none" };
  const ready =
    writes === 0 ? now >= run.due + grace : force || now - since >= settle || now >= run.end + settle;
  return { progress, step: ready ? "judge" : "wait" };
}

/** Whether a run came, and in time. `first` is its first row's time. */
export function runFinding(
  { due }: Run,
  { rows, first }: { rows: number; first: number | undefined },
  { grace }: BatchConfig,
  cause?: string,
): Finding {
  const late = first === undefined ? null : floorTo(first - due, SECOND);
  const finding = (status: Finding["status"], what: string): Finding => ({
    detector: "batch",
    subject: "run",
    status,
    rows,
    reason: `The run that was due at ${iso(due)} ${what}`,
    metrics: { rows, late_seconds: late === null ? null : late / SECOND },
    ...(status !== "ok" && { since: iso(due) }),
  });
  const allowed = `(grace ${formatDuration(grace)})`;
  if (late === null) return finding("critical", `has not come ${allowed}${cause ? `. ${cause}` : ""}`);
  if (late > grace) return finding("warning", `began ${formatDuration(late)} late ${allowed}`);
  return finding("ok", `came in time, with ${plural(rows, "row")}`);
}
