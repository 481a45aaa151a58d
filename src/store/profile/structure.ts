import { entry } from "../../common/collections.js";
import { HOUR } from "../../common/time.js";
import type { ModelConfig } from "../../config/model.js";
import { dot } from "../../stats/subspace.js";
import { coarseColumn, coarseCounts, sharesOf } from "../../summary/coarse.js";
import type { Column } from "../../summary/column.js";
import { mergeSummaries } from "../../summary/merge.js";
import type { Profile } from "../../summary/profile.js";
import type { PairPlan, RankedColumn, SegmentPlan, StructurePlan } from "../../summary/structure.js";
import { emptySummary, type Summary } from "../../summary/summary.js";
import type { Database } from "../db/database.js";
import { join, sql } from "../db/sql.js";
import { valueCounts } from "../measure/categorical.js";
import { rankAlias, rankedRows } from "../measure/coarse.js";
import { scanKeys, summariseSlices } from "../measure/summarise.js";
import { inLocalTime, unversioned } from "../sources/slicing.js";
import type { RowSource } from "../sources/source.js";
import type { FittedEmbedding } from "./embeddings.js";

const SEGMENTS = { groups: 30, columns: 100, bins: 5 };
const PAIRS = { columns: 100, bins: 10, rows: 2_000, weakest: 0.3 };
/** Ranks of distinct values have a variance of 1/12. Far less means that nearly all rows hold one value. */
const MIN_RANK_VARIANCE = 0.025;

async function planSegment(
  database: Database,
  source: RowSource,
  { plan, summary }: Profile,
  name: string,
): Promise<SegmentPlan> {
  const groups = await database.tuples<[string]>(sql`
    SELECT value FROM (${valueCounts(source, [source.field({ name, role: "feature" })], scanKeys())})
    WHERE value != '' ORDER BY n DESC, value LIMIT ${SEGMENTS.groups}`);
  const columns = plan.columns
    .filter((column) => column.name !== name && column.role !== "latency")
    .slice(0, SEGMENTS.columns)
    .map((column) => coarseColumn(column, summary, SEGMENTS.bins));
  return { name, groups: groups.flat(), columns };
}

/** None for a column that has no ranks worth comparing. */
function ranked(column: Column, summary: Summary): RankedColumn[] {
  if (column.role !== "feature" || column.derived) return [];
  const coarse = coarseColumn(column, summary, PAIRS.bins);
  if (coarse.kind !== "numeric") return [];
  const counts = coarseCounts(summary, column, coarse.bins);
  let below = -0.5;
  const ranks = sharesOf(counts.slice(0, -1)).map((share) => {
    below += share;
    return below - share / 2;
  });
  const variance = dot(
    ranks.map((rank) => rank ** 2),
    sharesOf(counts),
  );
  return variance < MIN_RANK_VARIANCE ? [] : [{ name: column.name, edges: coarse.edges, ranks }];
}

/** The most strongly related pairs in a sample of the baseline; undefined when there are none. */
async function planPairs(
  database: Database,
  source: RowSource,
  { plan, summary }: Profile,
  most: number,
): Promise<PairPlan | undefined> {
  const all = plan.columns.flatMap((column) => ranked(column, summary)).slice(0, PAIRS.columns);
  if (all.length < 2 || most === 0) return undefined;
  const kept = sql`${source.rowHash} % ${Math.ceil(summary.rows / PAIRS.rows)} = 0`;
  const [sample = []] = await database.tuples<number[][]>(sql`
    SELECT ${join(all.map((_, index) => sql`groupArray(${rankAlias(index)})`))}
    FROM (${rankedRows(source, all, scanKeys(), kept)})`);
  const strong = sample
    .flatMap((x, a) =>
      sample
        .slice(0, a)
        .map((y, b) => ({ pair: [b, a], size: Math.abs(dot(x, y)) / Math.sqrt(dot(x, x) * dot(y, y)) })),
    )
    .filter(({ size }) => size >= PAIRS.weakest)
    .sort((a, b) => b.size - a.size)
    .slice(0, most);
  if (strong.length === 0) return undefined;
  const used = [...new Set(strong.flatMap(({ pair }) => pair))];
  return {
    columns: used.flatMap((index) => all[index] ?? []),
    pairs: strong.map(({ pair: [a = 0, b = 0] }) => [used.indexOf(a), used.indexOf(b)]),
  };
}

/** Adds segments, embeddings, attributions and related pairs to a profile of single columns. */
export async function withStructure(
  database: Database,
  source: RowSource,
  profile: Profile,
  embeddings: readonly FittedEmbedding[],
  settings: ModelConfig,
): Promise<Profile> {
  const segments: SegmentPlan[] = [];
  for (const name of settings.columns.segments)
    segments.push(await planSegment(database, source, profile, name));
  const correlation = await planPairs(database, source, profile, settings.correlation.pairs);
  const plan: StructurePlan = { segments, attributions: true, ...(correlation && { correlation }) };

  const parts = new Map<number, Summary[]>();
  const count = async (what: StructurePlan, rows: RowSource): Promise<void> => {
    const { time } = inLocalTime(rows, profile.zone);
    const hour = sql`ifNull(toInt64(positiveModulo(intDiv(${time}, ${HOUR}), 24)), -1)`;
    const bare = { ...unversioned(rows), latency: undefined };
    for (const [at, versions] of await summariseSlices(database, { columns: [], ...what }, bare, hour)) {
      entry(parts, at, () => []).push({ ...versions.get(""), ...emptySummary() });
    }
  };
  if (segments.length > 0 || correlation || source.attributions) await count(plan, source);
  for (const each of embeddings) await count({ embeddings: [each.plan] }, each.heldOut);

  const hours = new Map([...parts].map(([hour, summaries]) => [hour, mergeSummaries(summaries)]));
  const summary = mergeSummaries([profile.summary, ...hours.values()]);
  hours.delete(-1);
  return {
    ...profile,
    plan: { ...profile.plan, ...plan, embeddings: embeddings.map((each) => each.plan) },
    summary,
    ...(hours.size > 1 && { hours }),
  };
}
