import { MAX_CLASSES } from "../../summary/outcomes-task.js";
import type { RankingTask } from "../../summary/task.js";
import { join, raw, sql } from "../db/sql.js";
import { rankedLists, taggedRows } from "../sources/list-answers.js";
import type { Scan } from "./measure.js";
import {
  addMean,
  type Keys,
  outcomesAt,
  type Sums,
  sumsOf,
  WEIGHED,
  type Weighed,
  weightedKeys,
} from "./sums.js";

type Totals = [...Keys, weighed: Weighed, labelled: number];
type Tallies<Name> = [names: Name[], ...counts: number[][]];

/** Each tag's hits and mistakes, and how often the whole set was right. */
export async function measureTags(scan: Scan): Promise<void> {
  const weighed = (condition: string) =>
    sql`arrayMap(tag -> toFloat64(row_weight * (${raw(condition)})), tags)`;
  const found = await scan.database.tuples<[...Totals, Sums, Tallies<string>]>(sql`
    SELECT slice, served_by, ${WEIGHED}, count(exact), ${sumsOf(sql`exact`)},
      sumMap(tags, ${weighed("has(chosen, tag) AND has(right_tags, tag)")}, ${weighed("NOT has(right_tags, tag)")}, ${weighed("NOT has(chosen, tag)")})
    FROM (SELECT *, if(exact IS NULL, [], arrayDistinct(arrayConcat(chosen, right_tags))) AS tags
      FROM ${taggedRows(scan.source, weightedKeys(scan))})
    GROUP BY slice, served_by`);
  for (const [slice, version, rows, labelled, exact, [names, tp, fp, fn]] of found) {
    const outcomes = outcomesAt(scan, [slice, version], rows, labelled);
    addMean(outcomes, "accuracy", exact);
    const tags = names.map(
      (name, at) => [name, { tp: tp?.[at] ?? 0, fp: fp?.[at] ?? 0, fn: fn?.[at] ?? 0 }] as const,
    );
    outcomes.tags = new Map(tags.sort(([, a], [, b]) => b.tp + b.fn - a.tp - a.fn).slice(0, MAX_CLASSES));
  }
}

const RANKING_MEANS = ["ndcg", "mrr", "hit_rate"];

/** A ranker's metrics, and how often each item was shown. Items go by a hash that fits a float. */
export async function measureRankings(scan: Scan, task: RankingTask): Promise<void> {
  const found = await scan.database.tuples<[...Totals, Tallies<number>, ...Sums[]]>(sql`
    SELECT slice, served_by, ${WEIGHED}, count(ndcg), sumMap(followed, arrayMap(_ -> toUInt64(1), followed)),
      ${join(RANKING_MEANS.map((name) => sumsOf(raw(name))))}
    FROM (
      SELECT *, arrayFilter(hash -> hash % ${task.stride} = 0,
        arrayMap(item -> bitShiftRight(cityHash64(item), 12), arrayDistinct(shown))) AS followed
      FROM ${rankedLists(scan.source, task, weightedKeys(scan))})
    GROUP BY slice, served_by`);
  for (const [slice, version, rows, labelled, [items, counts], ...sums] of found) {
    const outcomes = outcomesAt(scan, [slice, version], rows, labelled);
    for (const [place, name] of RANKING_MEANS.entries()) addMean(outcomes, name, sums[place]);
    outcomes.shown = new Map(items.map((item, at) => [item, counts?.[at] ?? 0]));
  }
}
