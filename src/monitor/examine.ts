import { DAY, HOUR, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Detector, Evidence, Feed } from "../detectors/detector.js";
import { type Finding, worstFirst } from "../detectors/finding.js";
import { judgeModel, judgeVersion, softenStrays } from "../detectors/judge.js";
import type { Served } from "../responder/deployment.js";
import type { Spell } from "../summary/cycles.js";
import { mergeSummaries } from "../summary/merge.js";
import type { Profile } from "../summary/profile.js";
import { expectedSummary, hasCycle } from "../summary/rhythm.js";
import { emptySummary, planFreeParts, type Summary } from "../summary/summary.js";
import { outcomeEvidence } from "./outcome-evidence.js";
import type { Timeline } from "./timeline.js";

/** Bounds the work when something unique, such as a request id, is logged as the version. */
const MAX_VERSIONS = 20;
/** How many earlier windows a thin one may take in, tried in turn. */
const WIDENINGS = [1, 2, 3, 4, 6, 8, 12, 16, 23];
const WIDEST = 14 * DAY;

/** A log begins and ends part-way through a window, whose rows then show only part of a cycle. */
function recorded(span: Span | null, { from, until }: Feed): Span | null {
  if (!span || from === undefined || until === null) return span;
  // A last row exactly on the hour most likely stands for that hour.
  const end = (until - 1) % HOUR === 0 ? until - 1 + HOUR : until;
  return { start: Math.max(span.start, from), end: Math.min(span.end, end) };
}

/** An outage or a deploy leaves a version with only part of a long window, and so of a cycle. */
async function withHours(
  timeline: Timeline,
  version: string,
  baseline: Profile,
  span: Span | null,
): Promise<Spell | null> {
  if (!span || span.end - span.start <= HOUR || !hasCycle(baseline)) return span;
  return { ...span, rows: await timeline.rowsByHour(version, span) };
}

/** An empty window is left as it is: older rows must not pass for news. */
async function widen(
  timeline: Timeline,
  version: string,
  window: Span,
  current: Summary,
  enough: number,
): Promise<Evidence["widened"]> {
  let [start, earlier] = [window.start, emptySummary()];
  for (const count of WIDENINGS) {
    const from = window.start - count * (window.end - window.start);
    if (current.rows === 0 || current.rows + earlier.rows >= enough) break;
    if (start <= timeline.start || window.end - from > WIDEST) break;
    const more = await timeline.summarise(version, {
      start: Math.max(from, timeline.start),
      end: window.start,
    });
    if (more.rows > earlier.rows) [start, earlier] = [Math.max(from, timeline.start), more];
  }
  const summary = earlier.rows === 0 ? current : mergeSummaries([earlier, current]);
  return { summary, earlier, span: timeline.timed ? { start, end: window.end } : null };
}

/** Every detector's findings for one window, worst first. Each version is judged against its own baseline. */
export async function examine(
  timeline: Timeline,
  span: Span,
  settings: ModelConfig,
  plugged: readonly Detector[] = [],
): Promise<{ findings: Finding[]; served: Served[] }> {
  const names = (await timeline.versionsIn(span)).slice(0, MAX_VERSIONS);
  const window = timeline.timed ? span : null;
  const common = {
    window,
    settings,
    history: await timeline.historyOf(span),
    feed: await timeline.feedOf(span, settings),
  };
  const versions: Evidence[] = [];
  for (const version of names.length > 0 ? names : [""]) {
    const baseline = await timeline.baselineOf(version);
    const current = await timeline.summarise(version, span);
    const widened = await widen(timeline, version, span, current, settings.drift.min_rows);
    // Labels keep arriving for a model that has gone quiet, as one that scores in batches does.
    const answering = names.length > 0 ? version : await timeline.lastVersion(span.end);
    const seen = (some: Span | null): Promise<Spell | null> =>
      withHours(timeline, version, baseline, recorded(some, common.feed));
    const own = await seen(window);
    versions.push({
      ...common,
      version,
      baseline,
      current,
      widened: { ...widened, span: widened.summary === current ? own : await seen(widened.span) },
      outcomes: await outcomeEvidence(timeline, answering, span, settings),
      expected: expectedSummary(baseline, own),
    });
  }
  const current = mergeSummaries(versions.map((each) => planFreeParts(each.current)));
  const { baseline } = versions[0] as Evidence;
  const served = versions.map(({ version, current: { rows, shadow } }) => ({ version, rows, shadow }));
  const findings = worstFirst([
    ...versions.flatMap((each) => softenStrays(judgeVersion(each, plugged), each.current.rows, current.rows)),
    ...judgeModel({ ...common, baseline, current }),
  ]);
  return { findings, served };
}
