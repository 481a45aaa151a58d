import { groupBy, maxBy } from "../common/collections.js";
import { type Finding, isProblem } from "../common/finding.js";
import { iso, type Span } from "../common/time.js";
import { groupsOf } from "../detectors/segments/detect.js";
import { chiSquare } from "../stats/chi-square.js";
import type { Database } from "../store/db/database.js";
import { summariseSlices } from "../store/measure/summarise.js";
import { windowByTime } from "../store/sources/slicing.js";
import type { RowSource } from "../store/sources/source.js";
import { coarseColumn, coarseCounts } from "../summary/coarse.js";
import type { Column } from "../summary/column.js";
import type { Profile } from "../summary/profile.js";
import type { SegmentPlan } from "../summary/structure.js";
import { emptySummary, type Summary } from "../summary/summary.js";

const STEPS = 50;
const BINS = 10;
/** Bounds the second pass over the rows. */
const MAX_DATED = 10;

/** What to count again to date one finding, and how to read it. */
interface Trace {
  finding: Finding;
  column?: Column;
  segment?: SegmentPlan;
  countsIn(summary: Summary): ArrayLike<number>;
}

function traceOf(finding: Finding, { plan, summary }: Profile): Trace | undefined {
  const { status, detector, subject, segment } = finding;
  if (!isProblem(status)) return undefined;
  const column = plan.columns.find(({ name }) => name === subject);
  if (column && (detector === "drift" || detector === "quality")) {
    const { bins } = coarseColumn(column, summary, BINS);
    return { finding, column, countsIn: (rows) => coarseCounts(rows, column, bins) };
  }
  const planned = plan.segments?.find(({ name }) => name === subject);
  if (detector !== "segment" || !planned || !segment) return undefined;
  const columns = planned.columns.filter(({ name }) => name === segment.feature);
  const group = planned.groups.indexOf(segment.value);
  return {
    finding,
    segment: { ...planned, columns },
    countsIn: (rows) => groupsOf(rows, subject, segment.feature ?? "").get(group)?.counts ?? [],
  };
}

/** The step from which the rest differ most from the baseline and the earlier steps together. */
function changePoint(baseline: ArrayLike<number>, steps: ArrayLike<number>[]): number {
  const pooled = (parts: ArrayLike<number>[]): number[] =>
    Array.from(baseline, (_, bin) => parts.reduce((rows, part) => rows + (part[bin] ?? 0), 0));
  const contrast = (at: number): number =>
    chiSquare(pooled([baseline, ...steps.slice(0, at)]), pooled(steps.slice(at)))?.statistic ?? 0;
  return maxBy(steps.keys(), contrast) ?? 0;
}

/** Dates the leading flagged columns and segments within one window, to a fiftieth of its length. */
export async function withOnsets(
  findings: readonly Finding[],
  { database, source }: { database: Database; source: RowSource },
  baselineOf: (version: string) => Promise<Profile>,
  window: Span,
): Promise<Finding[]> {
  const length = Math.ceil((window.end - window.start) / STEPS);
  const step = windowByTime(source, window.start, length);
  const dated = new Map<Finding, Finding>();
  for (const [version, own] of groupBy(findings, (finding) => finding.version ?? "")) {
    const baseline = await baselineOf(version);
    const traces = own.flatMap((finding) => traceOf(finding, baseline) ?? []).slice(0, MAX_DATED);
    if (traces.length === 0) continue;
    const plan = {
      columns: [...new Set(traces.flatMap(({ column }) => column ?? []))],
      segments: traces.flatMap(({ segment }) => segment ?? []),
    };
    const slices = await summariseSlices(database, plan, { ...source, latency: undefined }, step);
    const steps = Array.from({ length: STEPS }, (_, at) => slices.get(at)?.get(version) ?? emptySummary());
    for (const { finding, countsIn } of traces) {
      const first = changePoint(countsIn(baseline.summary), steps.map(countsIn));
      dated.set(finding, { ...finding, since: iso(window.start + first * length) });
    }
  }
  return findings.map((finding) => dated.get(finding) ?? finding);
}
