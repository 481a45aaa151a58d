import { HOUR, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Evidence, ModelEvidence } from "../detectors/detector.js";
import type { TrafficSpan } from "../summary/cycles.js";
import { mergeSummaries } from "../summary/merge.js";
import type { Profile } from "../summary/profile.js";
import { expectedSummary, hasCycle } from "../summary/seasonality.js";
import { emptySummary } from "../summary/summary.js";
import type { TrafficLog } from "../summary/traffic-log.js";
import { outcomeEvidence, WIDEST } from "./outcome-evidence.js";
import type { Timeline } from "./timeline.js";

/** The evidence that all of a window's versions share. */
export type SharedEvidence = Omit<ModelEvidence, "baseline" | "current">;

export async function sharedEvidenceOf(
  timeline: Timeline,
  span: Span,
  settings: ModelConfig,
  use: "series" | "alone" | "baseline",
): Promise<SharedEvidence> {
  return {
    window: timeline.timed ? span : null,
    settings,
    feed: await timeline.feedOf(span, settings),
    inSeries: use === "series",
    inBaseline: use === "baseline",
  };
}

/** A log begins and ends part-way through a window, whose rows then show only part of a cycle. */
function recorded(span: Span, { from, until }: TrafficLog): Span {
  if (from === undefined || until === null || from >= span.end) return span;
  // A last row exactly on the hour most likely stands for that hour.
  const end = (until - 1) % HOUR === 0 ? until - 1 + HOUR : until;
  return { start: Math.max(span.start, from), end: Math.min(span.end, end) };
}

/** An outage or a deploy leaves a version with only part of a long window, and so of a cycle. */
async function withHours(
  timeline: Timeline,
  version: string,
  baseline: Profile,
  span: Span,
): Promise<TrafficSpan> {
  if (span.end - span.start <= HOUR || !hasCycle(baseline)) return span;
  return { ...span, rows: await timeline.rowsByHour(version, span) };
}

/** One version's rows in a span. `answering` is the version whose labels are looked at. */
export async function evidenceOf(
  timeline: Timeline,
  setting: SharedEvidence,
  span: Span,
  version: string,
  answering = version,
): Promise<Evidence> {
  const { settings, feed, window } = setting;
  const baseline = await timeline.baselineOf(version);
  const current = await timeline.summarise(version, span);
  const trafficSpanOf = async (some: Span): Promise<TrafficSpan | null> =>
    window && withHours(timeline, version, baseline, recorded(some, feed));
  const own = await trafficSpanOf(span);
  const expected = expectedSummary(baseline, own);
  const outcomes = await outcomeEvidence(timeline, answering, span, settings);
  const evidence = { ...setting, version, baseline, current, expected, outcomes };

  // An empty window is left as it is: older rows must not pass for news.
  const lacking = current.rows === 0 ? 0 : settings.drift.min_rows - current.rows;
  const start =
    lacking > 0 ? await timeline.reachBack(version, span, lacking, span.end - WIDEST) : span.start;
  const earlier =
    start < span.start ? await timeline.summarise(version, { start, end: span.start }) : emptySummary();
  if (earlier.rows === 0) return { ...evidence, widened: { summary: current, earlier, expected, span: own } };
  const wider = await trafficSpanOf({ start, end: span.end });
  const summary = mergeSummaries([earlier, current]);
  return {
    ...evidence,
    widened: { summary, earlier, expected: expectedSummary(baseline, wider), span: wider },
  };
}
