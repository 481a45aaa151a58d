import { maxBy } from "../common/collections.js";
import { formatNumber, quoted } from "../common/text.js";
import { iso } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Timeline } from "../evaluation/timeline.js";
import { isPrivateColumn, redactEvent } from "../ingest/privacy.js";
import type { Database } from "../store/db/database.js";
import {
  type RowChoice,
  type SampledEvent,
  type SampleRequest,
  sampleEvents,
} from "../store/repos/samples.js";
import type { Column } from "../summary/column.js";
import { spokenName } from "../summary/content.js";
import { numericOf, type Summary } from "../summary/summary.js";
import type { Task } from "../summary/task.js";
import { distributionOf } from "./distribution.js";
import type { Sample, SampleRow, SampleView } from "./types.js";

interface Described {
  choice: RowChoice;
  /** Follows the word "rows". */
  words: string;
}

const ANY: Described = { choice: { kind: "any" }, words: "of any kind" };
const WRONG: Described = { choice: { kind: "wrong" }, words: "whose label differs from the prediction" };

/** Two lists differ as text even when the answer is right. */
function wrongRows(task: Task | undefined): Described {
  if (task?.kind === "ranking") return { choice: { kind: "missed", task }, words: "whose list had no hit" };
  return task?.kind === "multilabel" ? { ...WRONG, choice: { kind: "mistagged" } } : WRONG;
}

const BY_DETECTOR = new Map<string, Described>([
  ["errors", { choice: { kind: "failed" }, words: "that failed" }],
  ["latency", { choice: { kind: "slowest" }, words: "with a serving time, slowest first" }],
  ["performance", WRONG],
  ["concept_drift", WRONG],
]);

function rangeWords(low: number | undefined, high: number | undefined): string {
  if (low === undefined) return `below ${formatNumber(high ?? 0)}`;
  return high === undefined
    ? `${formatNumber(low)} or more`
    : `from ${formatNumber(low)} to under ${formatNumber(high)}`;
}

/** The rows behind a column's finding are those of the part of its distribution that has grown most. */
function grownPart(column: Column, baseline: Summary, current: Summary): Described {
  const distribution = distributionOf(column, baseline, current);
  const part = (choice: RowChoice, words: string, share: (side: Sample, rows: Summary) => number) => ({
    choice,
    words: `in which ${spokenName(column)} is ${words}`,
    growth: share(distribution.current, current) - share(distribution.baseline, baseline),
  });
  const inBin = (bin: number) => (side: Sample) => (side.shares?.[bin] ?? 0) * (1 - (side.missing_rate ?? 0));
  const parts = [part({ kind: "missing", column }, "missing", (side) => side.missing_rate ?? 0)];
  if (distribution.kind === "numeric" && column.kind === "numeric") {
    const invalid = (_: Sample, rows: Summary): number => numericOf(rows, column).invalid / (rows.rows || 1);
    parts.push(part({ kind: "invalid", column }, "not a number", invalid));
    for (const [bin, high] of distribution.edges.length > 0
      ? [...distribution.edges, undefined].entries()
      : []) {
      const low = distribution.edges[bin - 1];
      parts.push(part({ kind: "between", column, low, high }, rangeWords(low, high), inBin(bin)));
    }
  } else if (distribution.kind === "categorical" && column.kind === "categorical") {
    for (const [bin, { name, type }] of distribution.bins.entries()) {
      if (type === "other_unseen")
        parts.push(part({ kind: "outside", column, values: column.categories }, "a new value", inBin(bin)));
      else if (type !== "other")
        parts.push(part({ kind: "among", column, values: [name] }, quoted(name), inBin(bin)));
    }
  }
  const best = maxBy(parts, ({ growth }) => growth);
  return best && best.growth > 0 ? best : ANY;
}

/** Rows that were stored before a column was made private are shown as they would be stored now. */
function shownRow(event: SampledEvent, { settings: { privacy }, traceLink }: Question): SampleRow {
  const { id, time, version, numbers, texts, attributes, prediction, score, latency_ms, error, label } =
    event;
  const { scores, weight, series, target } = event;
  const shown = redactEvent({ features: { ...numbers, ...texts }, attributes }, privacy);
  return {
    id,
    timestamp: iso(time),
    version: version || null,
    ...(shown as Pick<SampleRow, "features" | "attributes">),
    prediction: prediction || null,
    score,
    ...(Object.keys(scores).length > 0 && { scores }),
    ...(weight !== 1 && { weight }),
    ...(target !== null && { series, target_time: iso(target) }),
    latency_ms,
    error: error || null,
    label: label || null,
    trace_id: event.trace_id || null,
    trace_url:
      (event.trace_id && traceLink?.replaceAll("{trace_id}", encodeURIComponent(event.trace_id))) || null,
  };
}

interface Question extends SampleRequest {
  detector: string | undefined;
  subject: string | undefined;
  settings: ModelConfig;
  traceLink: string | undefined;
}

async function choose(timeline: Timeline, question: Question): Promise<Described> {
  const { detector = "", subject, version, span, settings } = question;
  if (BY_DETECTOR.get(detector) === WRONG)
    return wrongRows((await timeline.outcomesOf(version, span, settings))?.baseline.plan.task);
  const { plan, summary } = await timeline.baselineOf(version);
  const column = plan.columns.find(({ name }) => name === subject);
  // Choosing by a private column would tell its values.
  if (
    BY_DETECTOR.has(detector) ||
    !column ||
    isPrivateColumn(settings.privacy, column.derived?.from ?? column.name)
  )
    return BY_DETECTOR.get(detector) ?? ANY;
  return grownPart(column, summary, await timeline.summarise(version, span));
}

/** A few of the rows that a finding is about. */
export async function readSample(
  database: Database,
  timeline: Timeline,
  question: Question,
): Promise<SampleView> {
  const { choice, words } = await choose(timeline, question);
  const { matching, events } = await sampleEvents(database, question, choice);
  return {
    from: iso(question.span.start),
    to: iso(question.span.end),
    chosen: words,
    matching,
    rows: events.map((event) => shownRow(event, question)),
  };
}
