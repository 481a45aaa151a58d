import { groupBy, sum } from "../../common/collections.js";
import { digest } from "../../common/digest.js";
import { Semaphore } from "../../common/semaphore.js";
import { DAY, MINUTE, SECOND, type Span } from "../../common/time.js";
import {
  type BlockPlan,
  type BlockRevision,
  blockPlansFor,
  cover,
  leavesOf,
  remadeIn,
  widthOf,
} from "../../summary/blocks.js";
import { decodeForMerging, encode, layOutCells } from "../../summary/codec.js";
import { mergeSummaries } from "../../summary/merge.js";
import type { Plan } from "../../summary/plan.js";
import { emptySummary, type Summary } from "../../summary/summary.js";
import { asEffectiveRows } from "../../summary/weights.js";
import type { Database } from "../db/database.js";
import { during, join, type Sql, seconds, sql, withinSeconds } from "../db/sql.js";
import { countFewRows, FEW_ROWS } from "../measure/few-rows.js";
import { completeCount, summariseSlices } from "../measure/summarise.js";
import { eventSource } from "../sources/event-source.js";
import { filtered } from "../sources/source.js";
import { labelledEvents } from "./labels.js";

/** One version's events, counted under one plan. */
export interface Series {
  model: string;
  version: string;
  plan: Plan;
}

/** Raise this when summaries gain a part or change meaning: stored ones are then made afresh. */
export const SUMMARY_FORMAT = 8;

const planKeys = new WeakMap<Plan, string>();

function keyOf(plan: Plan): string {
  const key = planKeys.get(plan) ?? digest(SUMMARY_FORMAT, encode(plan));
  planKeys.set(plan, key);
  return key;
}

const keyColumns = ({ model, version, plan }: Series): string[] => [model, version, keyOf(plan)];

/** Selects `model`, `version`, `second` and `writes`. Outcomes change with labels too. */
function writesIn(keys: Sql, plan: Plan, span: Span): Sql {
  const tables = plan.task ? [sql`arrivals`, sql`label_arrivals`] : [sql`arrivals`];
  const selects = tables.map(
    (table) => sql`SELECT model, version, second, writes FROM ${table}
      WHERE (model, version) IN ${keys} AND ${withinSeconds(sql`second`, span)}`,
  );
  return sql`(${join(selects, " UNION ALL ")})`;
}

/** The writes to each of some back-to-back blocks, by its start. Those without any are left out. */
export async function blockRevisions(
  database: Database,
  series: Series,
  blocks: readonly Span[],
): Promise<Map<number, number>> {
  if (blocks.length === 0) return new Map();
  const starts = blocks.map(({ start }) => start);
  const span = { start: Math.min(...starts), end: Math.max(...blocks.map(({ end }) => end)) };
  return new Map(
    await database.sharedTuples<[number, number]>(
      [series.model, series.version],
      (keys) => sql`
      SELECT model, version, roundDown(toInt64(second) * 1000, CAST(${starts}, 'Array(Int64)')) AS block, sum(writes)
      FROM ${writesIn(keys, series.plan, span)} GROUP BY model, version, block`,
    ),
  );
}

/** A function that gives the number of writes to any block within `span` whose ends are multiples of `unit`. */
async function readRevisions(
  database: Database,
  { model, version, plan }: Series,
  span: Span,
  unit: number,
): Promise<(block: Span) => number> {
  const [[times, totals] = [[], []]] = await database.sharedTuples<[number[], number[]]>(
    [model, version],
    (keys) => sql`
    SELECT model, version, arraySort(groupArray(time)),
      arrayCumSum(arraySort((_, at) -> at, groupArray(n), groupArray(time)))
    FROM (
      SELECT model, version, toUnixTimestamp(second) - toUnixTimestamp(second) % ${unit / SECOND} AS time, sum(writes) AS n
      FROM ${writesIn(keys, plan, span)} GROUP BY model, version, time)
    GROUP BY model, version`,
  );
  const writesBefore = (time: number): number => {
    let [low, high] = [0, times.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((times[middle] ?? 0) * SECOND < time) low = middle + 1;
      else high = middle;
    }
    return totals[low - 1] ?? 0;
  };
  return ({ start, end }) => writesBefore(end) - writesBefore(start);
}

async function listStored(database: Database, series: Series, span: Span): Promise<BlockRevision[]> {
  const rows = await database.sharedTuples<[number, number, number]>(
    keyColumns(series),
    (keys) => sql`
    SELECT model, version, plan, toUnixTimestamp(start) * 1000, seconds * 1000, max(stamp) FROM summaries
    WHERE (model, version, plan) IN ${keys} AND ${withinSeconds(sql`start`, span)}
    GROUP BY model, version, plan, start, seconds`,
  );
  return rows.map(([start, width, stamp]) => ({ start, end: start + width, stamp }));
}

/** By each block's start. */
async function readStored(
  database: Database,
  series: Series,
  blocks: readonly Span[],
): Promise<[number, Summary][]> {
  if (blocks.length === 0) return [];
  const places = blocks.map((block) => sql`(${widthOf(block) / SECOND}, ${seconds(block.start)})`);
  const rows = await database.sharedTexts<[number, number, string]>(
    keyColumns(series),
    (keys) => sql`
    SELECT toJSONString(tuple(model, version, plan, toUnixTimestamp(start) * 1000, stamp)), body FROM summaries
    WHERE (model, version, plan) IN ${keys} AND (seconds, start) IN (${join(places)})`,
  );
  const latest = new Map(rows.toSorted(([, a], [, b]) => a - b).map(([start, , body]) => [start, body]));
  return [...latest].map(([start, body]) => [start, decodeForMerging(body)]);
}

/** More would only queue on the store's connections, while holding their summaries in memory. */
const scans = new Semaphore(3);

/** By each block's start. All of the blocks are counted in one pass. */
async function readRows(
  database: Database,
  series: Series,
  blocks: BlockPlan[],
): Promise<[number, Summary][]> {
  if (blocks.length === 0) return [];
  const inBlocks = join(
    blocks.map((block) => during(block)),
    " OR ",
  );
  const chosen = sql`version = ${series.version} AND (${inBlocks})`;
  const source = series.plan.task
    ? labelledEvents(series.model, chosen)
    : filtered(eventSource(series.model), chosen);
  const slice = sql`roundDown(${source.time}, CAST(${blocks.map(({ start }) => start)}, 'Array(Int64)'))`;
  const isFew = !series.plan.task && sum(blocks.map(({ stamp }) => stamp)) <= FEW_ROWS;
  const begun = isFew ? await countFewRows(database, series, inBlocks, blocks) : undefined;
  const slices = await (begun
    ? completeCount(database, series, source, slice, begun)
    : scans.run(() => summariseSlices(database, series.plan, source, slice)));
  return blocks.map(({ start }) => [start, slices.get(start)?.get(series.version) ?? emptySummary()]);
}

/** The shortest period that `storage.retention.events` allows. */
const ROWS_LAST = DAY;

/**
 * Gives the stored summaries that are about to be replaced, and whose rows may have expired.
 * Blocks of different widths can share a start, so each width is read on its own.
 */
async function readOutdated(
  database: Database,
  series: Series,
  blockPlans: readonly BlockPlan[],
  stored: readonly Span[],
): Promise<(block: Span) => Summary | undefined> {
  const outdated = remadeIn(blockPlans).filter(
    ({ start, end }) =>
      start < Date.now() - ROWS_LAST && stored.some((other) => other.start === start && other.end === end),
  );
  const byWidth = new Map<number, Map<number, Summary>>();
  for (const [width, blocks] of groupBy(outdated, widthOf))
    byWidth.set(width, new Map(await readStored(database, series, blocks)));
  return (block) => byWidth.get(widthOf(block))?.get(block.start);
}

/** The summary of a span of whole seconds. Only blocks that have been written to are counted again. */
export async function summariseSpan(database: Database, series: Series, span: Span): Promise<Summary> {
  const stored = await listStored(database, series, span);
  // Stamps are read before rows, so a write in between leaves its block stale rather than wrong.
  const unit = [...cover(span), ...stored].some((block) => widthOf(block) < MINUTE) ? SECOND : MINUTE;
  const revisionOf = await readRevisions(database, series, span, unit);
  const blockPlans = blockPlansFor(cover(span), stored, revisionOf);
  const outdated = await readOutdated(database, series, blockPlans, stored);
  const leaves = (from: BlockPlan["from"]): BlockPlan[] =>
    leavesOf(blockPlans).filter((leaf) => leaf.from === from);
  const read = new Map([
    ...(await readStored(database, series, leaves("store"))),
    ...(await readRows(database, series, leaves("rows"))),
  ]);
  // A block that expired between being listed and being read.
  const lost = leaves("store").filter(({ start }) => !read.has(start));
  for (const [start, summary] of await readRows(database, series, lost)) read.set(start, summary);

  const made: string[] = [];
  const build = (blockPlan: BlockPlan): Summary => {
    const counted =
      blockPlan.from === "parts"
        ? mergeSummaries(blockPlan.parts.map(build))
        : (read.get(blockPlan.start) as Summary);
    // Fewer rows than before means that they have expired. The late ones cannot be added: they may be resends.
    const before = outdated(blockPlan);
    const summary = before && before.rows > counted.rows ? before : counted;
    if (blockPlan.from !== "store") {
      const { model, version, plan } = series;
      const block = {
        seconds: widthOf(blockPlan) / SECOND,
        start: blockPlan.start / SECOND,
        stamp: blockPlan.stamp,
      };
      made.push(JSON.stringify({ model, version, plan: keyOf(plan), ...block, body: encode(summary) }));
    }
    return summary;
  };
  const summary = mergeSummaries(blockPlans.map(build));
  await database.insert("summaries", made);
  return asEffectiveRows(layOutCells(summary));
}
