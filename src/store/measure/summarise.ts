import { entry, sum } from "../../common/collections.js";
import type { Span } from "../../common/time.js";
import type { Plan } from "../../summary/plan.js";
import { emptySummary, type Summary, type VersionSummaries } from "../../summary/summary.js";
import { asEffectiveRows } from "../../summary/weights.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { holding } from "../sources/event-source.js";
import { SINGLE_WINDOW, unversioned } from "../sources/slicing.js";
import type { RowSource } from "../sources/source.js";
import { measureCounters, measureTexts } from "./across-rows.js";
import { measureAttributions } from "./attributions.js";
import { measureCategorical } from "./categorical.js";
import { measureCorrelation } from "./correlation.js";
import { measureEmbeddings } from "./embeddings.js";
import type { PartCount } from "./few-rows.js";
import { measureFreshness } from "./freshness.js";
import { measureGroups } from "./groups.js";
import type { Measure, Scan } from "./measure.js";
import { measureNumeric } from "./numeric.js";
import { measureLabels, measureOutcomes } from "./outcomes.js";
import { measureNewFeatures, measureUnserved } from "./presence.js";
import { measureRules } from "./rules.js";
import { measureSegments } from "./segments.js";
import { measureLatency, measureMetrics, measureTopClass } from "./serving.js";
import { measureTotals } from "./totals.js";

const MEASURES: Measure[] = [
  measureTotals,
  measureNumeric,
  measureCategorical,
  measureUnserved,
  measureNewFeatures,
  measureRules,
  measureFreshness,
  measureTexts,
  measureCounters,
  measureLatency,
  measureTopClass,
  measureMetrics,
  measureSegments,
  measureEmbeddings,
  measureAttributions,
  measureCorrelation,
];

/** For a plan with a task, whose rows are joined with their labels. */
const OUTCOME_MEASURES: Measure[] = [measureOutcomes, measureGroups, measureLabels];

export function scanKeys(slice: Sql = sql`0`, version: Sql = sql`''`): Sql {
  return sql`${slice} AS slice, ${version} AS served_by`;
}

/** Summaries for each value of `slice`, a numeric expression. Slices without rows are left out. */
export async function summariseSlices(
  database: Database,
  plan: Plan,
  rows: RowSource,
  slice: Sql,
): Promise<Map<number, VersionSummaries>> {
  const source = (plan.task ? undefined : await rows.narrowed?.(database, rows)) ?? rows;
  const slices = new Map<number, VersionSummaries>();
  const scan = scanOf(database, plan, source, slice, slices);
  for (const measure of plan.task ? OUTCOME_MEASURES : MEASURES) await measure(scan);
  return slices;
}

/** Has the engine add what `countFewRows` left out of one version's summaries. */
export async function completeCount(
  database: Database,
  { plan, version }: { plan: Plan; version: string },
  rows: RowSource,
  slice: Sql,
  { summaries, columns, pairs, held }: PartCount,
): Promise<Map<number, VersionSummaries>> {
  const slices = new Map([...summaries].map(([start, summary]) => [start, new Map([[version, summary]])]));
  const scan = scanOf(database, plan, holding(rows, held), slice, slices);
  const uncounted = { ...plan, columns: plan.columns.filter((column) => !columns.has(column)) };
  const done = [measureTotals, measureLatency, ...(pairs ? [measureCorrelation] : [])];
  for (const measure of MEASURES.filter((each) => !done.includes(each)))
    await measure(
      measure === measureNumeric || measure === measureCategorical ? { ...scan, plan: uncounted } : scan,
    );
  return slices;
}

function scanOf(
  database: Database,
  plan: Plan,
  source: RowSource,
  slice: Sql,
  slices: Map<number, VersionSummaries>,
): Scan {
  const summaryAt = (key: number, version: string): Summary =>
    entry(
      entry(slices, key, () => new Map()),
      version,
      emptySummary,
    );
  const keys = scanKeys(slice, source.version);
  const anyErrors = (): boolean =>
    [...slices.values()].some((versions) => [...versions.values()].some(({ errors }) => errors > 0));
  const sliceRows = (): Map<number, number> =>
    new Map([...slices].map(([key, versions]) => [key, sum([...versions.values()].map(({ rows }) => rows))]));
  return { database, plan, source, keys, whole: slice === SINGLE_WINDOW, summaryAt, anyErrors, sliceRows };
}

/** All of a source's rows together, whatever their version. */
export async function summarise(database: Database, plan: Plan, source: RowSource): Promise<Summary> {
  const slices = await summariseSlices(database, plan, unversioned(source), SINGLE_WINDOW);
  return asEffectiveRows(slices.get(0)?.get("") ?? emptySummary());
}

/** From the first row's time to just after the last's; null when no row has one. */
export async function timeRange(database: Database, { time, from, where }: RowSource): Promise<Span | null> {
  const [[start, last] = [null, null]] = await database.tuples<[number | null, number | null]>(
    sql`SELECT minOrNull(${time}), maxOrNull(${time}) FROM ${from} WHERE ${where}`,
  );
  return start === null || last === null ? null : { start, end: last + 1 };
}
