import { DAY, floorTo, SECOND, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { OutcomeEvidence, SpanSummary } from "../detectors/performance/evidence.js";
import { cover, widthOf } from "../summary/blocks.js";
import type { Outcomes } from "../summary/outcomes.js";
import type { Summary } from "../summary/summary.js";
import { outcomesOf } from "../summary/summary.js";
import type { OutcomeRecord, Timeline } from "./timeline.js";

/** How far back a thin window may reach for rows. */
export const WIDEST = 28 * DAY;

interface Search {
  record: OutcomeRecord;
  count(outcomes: Outcomes): number;
  /** Blocks no wider than this are taken whole. */
  finest: number;
}

/** The newest of `blocks`, or of their parts, that hold `needed` rows between them; newest first. */
async function newestBlocks(search: Search, blocks: Span[], needed: number): Promise<Span[]> {
  const taken: Span[] = [];
  let lacking = needed;
  for await (const [block, outcomes] of search.record.tallies(blocks.toReversed())) {
    const rows = search.count(outcomes);
    if (rows === 0) continue;
    if (rows > lacking && widthOf(block) > search.finest)
      return [...taken, ...(await newestBlocks(search, cover(block, widthOf(block) - 1), lacking))];
    taken.push(block);
    lacking -= rows;
    if (lacking <= 0) break;
  }
  return taken;
}

/** The window, with as much of the time since `earliest` as it takes to count `enough` rows. */
async function newestStretch(
  search: Search,
  own: SpanSummary,
  earliest: number,
  enough: number,
): Promise<SpanSummary> {
  const rows = search.count(outcomesOf(own.summary));
  if (rows >= enough || earliest >= own.span.start) return own;
  const before = { start: floorTo(earliest, SECOND), end: own.span.start };
  const blocks = await newestBlocks(search, cover(before), enough - rows);
  const [newest, oldest] = [blocks[0], blocks.at(-1)];
  if (!newest || !oldest) return own;
  const span = { start: oldest.start, end: rows > 0 ? own.span.end : newest.end };
  return { span, summary: await search.record.summarise(span) };
}

/** The whole UTC days of a trend that ends with the newest labels. */
async function daysUpTo(record: OutcomeRecord, end: number, over: number): Promise<OutcomeEvidence["days"]> {
  const last = floorTo(end, DAY);
  const days: OutcomeEvidence["days"] = [];
  for await (const [span, outcomes] of record.tallies(
    cover({ start: floorTo(last - over, DAY), end: last }),
  )) {
    if (outcomes.labelled > 0) days.push({ span, outcomes });
  }
  return days;
}

export function canEstimate({ baseline }: OutcomeRecord, { performance }: ModelConfig): boolean {
  const { labelled, scores } = outcomesOf(baseline.summary);
  return performance.estimate && labelled > 0 && scores.size > 0;
}

/** A version's answers and labels around one window; undefined when no detector would have a use for them. */
export async function outcomeEvidence(
  timeline: Timeline,
  version: string,
  window: Span,
  settings: ModelConfig,
): Promise<OutcomeEvidence | undefined> {
  const record = await timeline.outcomesOf(version, window, settings);
  if (!record) return undefined;
  const estimating = canEstimate(record, settings);
  const { task, groupings } = record.baseline.plan;
  const usesAnswers = estimating || groupings !== undefined || task.kind === "ranking";
  if (!record.labelled && !usesAnswers) return undefined;

  const { min_labels, horizon, decline } = settings.performance;
  const current: Summary = await record.summarise(window);
  const length = widthOf(window);
  const stretch = (count: Search["count"], earliest: number): Promise<SpanSummary> => {
    // A file's rows begin somewhere; blocks are whole days from there on, so that they are met again.
    const from =
      window.start > timeline.start ? Math.max(earliest, floorTo(timeline.start, DAY)) : window.start;
    const search = { record, count, finest: Math.max(length, SECOND) };
    return newestStretch(search, { span: window, summary: current }, from, min_labels);
  };
  const reach = current.rows > 0 ? Math.floor(WIDEST / length) * length : 0;
  const widened = usesAnswers
    ? await stretch(({ labelled, unlabelled }) => labelled + unlabelled, window.start - reach)
    : undefined;
  const labelled = record.labelled
    ? await stretch(
        (outcomes) => outcomes.labelled,
        horizon > 0 ? floorTo(window.start - horizon, DAY) : window.start,
      )
    : undefined;
  const days =
    labelled && timeline.timed && length <= DAY
      ? await daysUpTo(record, labelled.span.end, decline.over)
      : [];
  const answered = estimating ? widened : undefined;
  return { version, baseline: record.baseline, current, widened, answered, labelled, days };
}
