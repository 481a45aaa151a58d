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

/** Buckets of serving time are 1% wide, and this many make a bin. The bins reach from microseconds to hours. */
const LATENCY = { bucketsPerBin: 32, bins: 80, below: 24 };

function latencyCounts({ latency = new Map() }: Summary): number[] {
  const counts = new Array<number>(LATENCY.bins).fill(0);
  for (const [bucket, { count }] of latency) {
    const bin = Math.max(
      0,
      Math.min(LATENCY.bins - 1, Math.floor(bucket / LATENCY.bucketsPerBin) + LATENCY.below),
    );
    counts[bin] = (counts[bin] ?? 0) + count;
  }
  return counts;
}

function traceOf(finding: Finding, { plan, summary }: Profile): Trace | undefined {
  const { status, detector, subject, segment } = finding;
  if (!isProblem(status)) return undefined;
  if (detector === "errors") return { finding, countsIn: ({ rows, errors }) => [rows - errors, errors] };
  if (detector === "latency") return { finding, countsIn: latencyCounts };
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

/** Dates the leading flagged columns, segments, errors and latency within one window, to a fiftieth of its length. */
export async function withOnsets(
  findings: readonly Finding[],
  { database, source }: { database: Database; source: RowSource },
  baselineOf: (version: string) => Promise<Profile>,
  window: Span,
  wanted: (finding: Finding) => boolean = () => true,
): Promise<Finding[]> {
  const length = Math.ceil((window.end - window.start) / STEPS);
  const step = windowByTime(source, window.start, length);
  const dated = new Map<Finding, Finding>();
  for (const [version, own] of groupBy(findings.filter(wanted), (finding) => finding.version ?? "")) {
    const baseline = await baselineOf(version);
    const traces = own.flatMap((finding) => traceOf(finding, baseline) ?? []).slice(0, MAX_DATED);
    if (traces.length === 0) continue;
    const plan = {
      columns: [...new Set(traces.flatMap(({ column }) => column ?? []))],
      segments: traces.flatMap(({ segment }) => segment ?? []),
    };
    const timed = traces.some(({ finding }) => finding.detector === "latency");
    const slices = await summariseSlices(
      database,
      plan,
      { ...source, latency: timed ? source.latency : undefined },
      step,
    );
    const steps = Array.from({ length: STEPS }, (_, at) => slices.get(at)?.get(version) ?? emptySummary());
    for (const { finding, countsIn } of traces) {
      const first = changePoint(countsIn(baseline.summary), steps.map(countsIn));
      dated.set(finding, { ...finding, since: iso(window.start + first * length) });
    }
  }
  return findings.map((finding) => dated.get(finding) ?? finding);
}
