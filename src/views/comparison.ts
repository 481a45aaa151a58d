import { isDeepStrictEqual } from "node:util";
import { iso, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { textbookMetrics } from "../detectors/drift/textbook.js";
import { measured } from "../detectors/performance/report.js";
import { metricsOf, scoreByLabels } from "../detectors/performance/scorecard.js";
import type { Timeline } from "../evaluation/timeline.js";
import type { Database } from "../store/db/database.js";
import { summariseSpan } from "../store/repos/summaries.js";
import { mergeSummaries } from "../summary/merge.js";
import type { Plan } from "../summary/plan.js";
import { outcomesOf, type Summary } from "../summary/summary.js";
import { distributionOf } from "./distribution.js";
import type { ComparedSide, ComparisonView } from "./types.js";

/** A period of one version, or of all. */
export interface Side {
  span: Span;
  version: string | undefined;
}

interface Question {
  model: string;
  settings: ModelConfig;
  sides: [Side, Side];
}

/** Versions whose baselines differ count their outcomes differently, so those like the busiest stand for all. */
async function performanceOf(
  timeline: Timeline,
  versions: readonly string[],
  span: Span,
  settings: ModelConfig,
): Promise<Pick<ComparedSide, "labels" | "performance">> {
  const records = [];
  for (const version of versions) records.push(await timeline.outcomesOf(version, span, settings));
  const plan = records[0]?.baseline.plan;
  if (!plan) return { labels: 0, performance: {} };
  const summaries: Summary[] = [];
  for (const record of records)
    if (record && isDeepStrictEqual(record.baseline.plan, plan)) summaries.push(await record.summarise(span));
  const outcomes = outcomesOf(mergeSummaries(summaries));
  const { metrics } = measured(scoreByLabels(plan.task, outcomes), metricsOf(plan.task));
  return { labels: outcomes.labelled, performance: metrics };
}

async function readSide(
  database: Database,
  timeline: Timeline,
  { model, settings }: Question,
  { span, version }: Side,
  plan: Plan,
): Promise<[ComparedSide, Summary]> {
  const served = await timeline.versionsIn(span);
  const versions = served.filter((each) => (version ?? each) === each);
  const parts: Summary[] = [];
  for (const each of versions)
    parts.push(await summariseSpan(database, { model, version: each, plan }, span));
  const summary = mergeSummaries(parts);
  const side = {
    from: iso(span.start),
    to: iso(span.end),
    version: version ?? null,
    versions: served.filter(Boolean),
    rows: summary.rows,
    error_rate: summary.rows === 0 ? null : summary.errors / summary.rows,
    ...(await performanceOf(timeline, versions, span, settings)),
  };
  return [side, summary];
}

/** Two periods or versions, counted in the bins of the first one's baseline. No verdict is given. */
export async function readComparison(
  database: Database,
  timeline: Timeline,
  question: Question,
): Promise<ComparisonView> {
  const [first, second] = question.sides;
  const { plan } = await timeline.baselineOf(first.version ?? "");
  const [a, before] = await readSide(database, timeline, question, first, plan);
  const [b, after] = await readSide(database, timeline, question, second, plan);
  const columns = plan.columns.map((column) => ({
    name: column.name,
    metrics: textbookMetrics(column, before, after),
    distribution: distributionOf(column, before, after),
  }));
  return { a, b, columns: columns.sort((x, y) => (y.metrics.psi ?? -1) - (x.metrics.psi ?? -1)) };
}
