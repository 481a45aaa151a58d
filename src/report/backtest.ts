import { basename } from "node:path";
import { groupBy, sum } from "../common/collections.js";
import type { Status } from "../common/finding.js";
import { plural } from "../common/text.js";
import { formatDuration, iso, SECOND, type Span } from "../common/time.js";
import type { Timeline } from "../evaluation/timeline.js";
import { type Backtest, type BacktestJob, clockOf, type ReplayedWindow } from "../offline/backtest.js";
import { describeIntent } from "../responder/actions/action.js";
import { performanceSeries } from "../views/performance-series.js";
import type { Marker } from "../views/types.js";
import type { BacktestReport, Moment } from "./data.js";
import { flaggedChecks, heatRows, otherSeries, servingSeries } from "./replay-history.js";
import { replayNotes } from "./replay-notes.js";

/** These keep the file's size the same for any number of windows. */
const MOST = { buckets: 150, versions: 4, markers: 100 };

/** Where a time on the replay's clock lies on the charts' axis. */
type Place = (time: number) => string;

function busiestVersions(windows: readonly ReplayedWindow[]): string[] {
  const rows = new Map<string, number>();
  for (const { findings } of windows) {
    for (const { detector, version = "", rows: more } of findings) {
      if (detector.endsWith("performance") && more > 0) rows.set(version, (rows.get(version) ?? 0) + more);
    }
  }
  const busiest = [...rows].sort((a, b) => b[1] - a[1]).slice(0, MOST.versions);
  return busiest.map(([version]) => version);
}

/** Each bucket is scored on all its rows together, which a mean of its windows' metrics would not give. */
async function performanceOf(
  timeline: Timeline,
  version: string,
  spans: Span[],
  { settings }: BacktestJob,
  place: Place,
): Promise<object[]> {
  const record = await timeline.outcomesOf(version, spans.at(-1) as Span, settings);
  if (!record || record.baseline.plan.task.kind === "none") return [];
  const scored = (await performanceSeries(record, spans, settings, { timeline, version })) as {
    windows: object[];
  };
  const windows = spans.map(({ start, end }, index) => ({
    ...scored.windows[index],
    start: place(start),
    end: place(end),
  }));
  return [{ ...scored, version, windows }];
}

function eventsOf(result: Backtest): Pick<BacktestReport, "alerts" | "incidents"> {
  const at = clockOf(result);
  const during = (start: number, end: number | null): { start: Moment; end: Moment | null } => ({
    start: at(start),
    end: end === null ? null : at(end),
  });
  return {
    alerts: result.alerts.map(({ detector, subject, version, severity, reason, ...times }) => ({
      detector,
      subject,
      version,
      severity,
      reason,
      ...during(times.fired_at ?? times.created_at, times.resolved_at),
    })),
    incidents: result.incidents.map(({ id, diagnosis, severity, evidence, escalation, ...times }) => ({
      diagnosis,
      severity,
      evidence,
      escalation,
      ...during(times.created_at, times.closed_at),
      actions: result.actions
        .filter(({ incident }) => incident === id)
        .map((action) => ({
          at: at(action.created_at),
          summary: describeIntent(action),
          reason: action.reason,
        })),
    })),
  };
}

/** To be called while the replay's files are still open. */
export async function backtestReport(
  result: Backtest,
  timeline: Timeline,
  job: BacktestJob,
  notes: string[],
): Promise<BacktestReport> {
  const { timed, windows, actions } = result;
  const [first, last] = [windows[0], windows.at(-1)] as [ReplayedWindow, ReplayedWindow];
  const length = first.end - first.start;
  const stretch = timed ? 1 : (first.rows * SECOND) / length;
  const place: Place = (time) => iso(Math.round(time * stretch));
  // A batch model's runs need not be back to back, so each goes to the bucket in which it starts.
  const slots = Math.round((last.end - first.start) / length);
  const windowsPerBucket = Math.ceil(slots / MOST.buckets);
  const step = windowsPerBucket * length;
  const byBucket = groupBy(windows, ({ start }) =>
    Math.floor(Math.round((start - first.start) / length) / windowsPerBucket),
  );
  const buckets = Array.from(
    { length: Math.ceil(slots / windowsPerBucket) },
    (_, index) => byBucket.get(index) ?? [],
  );
  const spans = buckets.map((_, index) => ({
    start: first.start + index * step,
    end: first.start + (index + 1) * step,
  }));
  const performance: object[] = [];
  for (const version of busiestVersions(windows))
    performance.push(...(await performanceOf(timeline, version, spans, job, place)));
  const markers = actions
    .slice(0, MOST.markers)
    .map(
      (action): Marker => ({ at: place(action.created_at), kind: "action", label: describeIntent(action) }),
    );
  const count = (status: Status): number => windows.filter((each) => each.status === status).length;
  const at = clockOf(result);
  return {
    kind: "backtest",
    reference: basename(job.reference),
    log: { name: basename(job.current), rows: sum(windows.map(({ rows }) => rows)) },
    period: { start: at(first.start), end: at(last.end) },
    window: timed
      ? formatDuration(length)
      : `${plural(first.rows, "row")}, counted as ${formatDuration(length)}`,
    windows: {
      critical: count("critical"),
      warning: count("warning"),
      no_data: count("no_data"),
      ok: count("ok"),
    },
    history: {
      axis: {
        from: place(first.start),
        step_seconds: Math.round(step * stretch) / SECOND,
        buckets: buckets.length,
      },
      features: heatRows(buckets),
      series: servingSeries(buckets),
      other_series: otherSeries(buckets),
      markers,
    },
    checks: flaggedChecks(buckets),
    timed,
    windowsPerBucket,
    performance,
    notes: [...notes, ...replayNotes(windows)],
    ...eventsOf(result),
  };
}
