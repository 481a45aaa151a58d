import { groupBy } from "../../common/collections.js";
import { digest } from "../../common/digest.js";
import { DAY, SECOND, type Span } from "../../common/time.js";
import {
  type BlockPlan,
  type BlockRevision,
  blockPlansFor,
  cover,
  leavesOf,
  remadeIn,
  widthOf,
} from "../../summary/blocks.js";
import { decode, encode } from "../../summary/codec.js";
import { mergeSummaries } from "../../summary/merge.js";
import type { Plan } from "../../summary/plan.js";
import { emptySummary, type Summary } from "../../summary/summary.js";
import { asEffectiveRows } from "../../summary/weights.js";
import type { Database } from "../db/database.js";
import { during, join, type Sql, seconds, sql, withinSeconds } from "../db/sql.js";
import { summariseSlices } from "../measure/summarise.js";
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

function ofSeries({ model, version, plan }: Series): Sql {
  return sql`model = ${model} AND version = ${version} AND plan = ${keyOf(plan)}`;
}

/** Selects `second` and `writes`. Outcomes change with labels too. */
function writesIn({ model, version, plan }: Series, span: Span): Sql {
  const tables = plan.task ? [sql`arrivals`, sql`label_arrivals`] : [sql`arrivals`];
  const selects = tables.map(
    (table) => sql`SELECT second, writes FROM ${table} WHERE model = ${model} AND version = ${version}
      AND ${withinSeconds(sql`second`, span)}`,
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
    await database.tuples<[number, number]>(sql`
      SELECT roundDown(toInt64(second) * 1000, CAST(${starts}, 'Array(Int64)')) AS block, sum(writes)
      FROM ${writesIn(series, span)} GROUP BY block`),
  );
}

/** A function that gives the number of writes to any block within `span`. */
async function readRevisions(
  database: Database,
  series: Series,
  span: Span,
): Promise<(block: Span) => number> {
  const [[times, totals] = [[], []]] = await database.tuples<[number[], number[]]>(sql`
    SELECT arraySort(groupArray(time)), arrayCumSum(arraySort((_, at) -> at, groupArray(n), groupArray(time)))
    FROM (
      SELECT toUnixTimestamp(second) AS time, sum(writes) AS n FROM ${writesIn(series, span)} GROUP BY second)`);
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
  const rows = await database.tuples<[number, number, number]>(sql`
    SELECT toUnixTimestamp(start) * 1000, seconds * 1000, max(stamp) FROM summaries
    WHERE ${ofSeries(series)} AND ${withinSeconds(sql`start`, span)}
    GROUP BY start, seconds`);
  return rows.map(([start, width, stamp]) => ({ start, end: start + width, stamp }));
}

/** By each block's start. */
async function readStored(
  database: Database,
  series: Series,
  blocks: readonly Span[],
): Promise<[number, Summary][]> {
  if (blocks.length === 0) return [];
  const keys = blocks.map((block) => sql`(${widthOf(block) / SECOND}, ${seconds(block.start)})`);
  const rows = await database.tuples<[number, string]>(sql`
    SELECT toUnixTimestamp(start) * 1000, argMax(body, stamp) FROM summaries
    WHERE ${ofSeries(series)} AND (seconds, start) IN (${join(keys)}) GROUP BY start`);
  return rows.map(([start, body]) => [start, decode<Summary>(body)]);
}

/** By each block's start. All of the blocks are counted in one pass. */
async function readRows(
  database: Database,
  series: Series,
  blocks: BlockPlan[],
): Promise<[number, Summary][]> {
  if (blocks.length === 0) return [];
  const inBlocks = blocks.map((block) => during(block));
  const chosen = sql`version = ${series.version} AND (${join(inBlocks, " OR ")})`;
  const source = series.plan.task
    ? labelledEvents(series.model, chosen)
    : filtered(eventSource(series.model), chosen);
  const slice = sql`roundDown(${source.time}, CAST(${blocks.map(({ start }) => start)}, 'Array(Int64)'))`;
  const slices = await summariseSlices(database, series.plan, source, slice);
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
  // Stamps are read before rows, so a write in between leaves its block stale rather than wrong.
  const revisionOf = await readRevisions(database, series, span);
  const stored = await listStored(database, series, span);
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
  return asEffectiveRows(summary);
}
