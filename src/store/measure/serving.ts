import { join, sql } from "../db/sql.js";
import type { Scan } from "./measure.js";
import { type MomentsTuple, momentsOf, toMoments } from "./moments.js";

/** Each bucket ends 1% above its start, so a percentile is known within 1% at any scale. */
const BUCKET_WIDTH = Math.log(1.01);
/** In milliseconds. Anything quicker shares a bucket with 0, and anything slower is no measurement. */
const [QUICKEST, SLOWEST] = [1e-9, 1e18];

type Bucket = [bucket: number, count: number, sum: number];

/** The bucket that `measureLatency` counts a time in; undefined if it is no measurement. */
export function latencyBucket(took: number | null): number | undefined {
  if (took === null || took < 0 || took > SLOWEST) return undefined;
  return Math.floor(Math.log(Math.max(took, QUICKEST)) / BUCKET_WIDTH);
}

export async function measureLatency({ database, source, keys, summaryAt }: Scan): Promise<void> {
  if (!source.latency) return;
  const rows = await database.tuples<[number, string, Bucket[]]>(sql`
    SELECT slice, served_by, groupArray((bucket, n, spent))
    FROM (
      SELECT slice, served_by, toInt32(floor(log(greatest(took, ${QUICKEST})) / ${BUCKET_WIDTH})) AS bucket,
        count() AS n, sum(took) AS spent
      FROM (SELECT ${keys}, ifNull(${source.latency}, -1) AS took FROM ${source.from} WHERE ${source.where})
      WHERE took BETWEEN 0 AND ${SLOWEST} GROUP BY slice, served_by, bucket)
    GROUP BY slice, served_by`);
  for (const [slice, version, buckets] of rows) {
    summaryAt(slice, version).latency = new Map(buckets.map(([at, count, sum]) => [at, { count, sum }]));
  }
}

export async function measureTopClass({ database, plan, source, keys, summaryAt }: Scan): Promise<void> {
  const isListed = plan.columns.some(({ derived }) => derived?.measure === "top");
  const chances = source.classProbabilities ?? (isListed ? source.answers.probabilities : undefined);
  if (!chances) return;
  const rows = await database.tuples<[number, string, MomentsTuple, number]>(sql`
    SELECT ${keys}, ${momentsOf(sql`arrayMax(${chances})`)}, countIf(length(${chances}) = 2)
    FROM ${source.from} WHERE ${source.where} AND notEmpty(${chances}) GROUP BY slice, served_by`);
  for (const [slice, version, moments, binary] of rows) {
    if (moments[0] > 0) summaryAt(slice, version).topClass = { ...toMoments(moments), binary };
  }
}

export async function measureMetrics({ database, plan, source, keys, summaryAt }: Scan): Promise<void> {
  const names = plan.metrics;
  if (!names) return;
  const rows = await database.tuples<[number, string, ...MomentsTuple[]]>(sql`
    SELECT ${keys}, ${join(names.map((name) => momentsOf(source.metric(name))))}
    FROM ${source.from} WHERE ${source.where} AND NOT ${source.shadow} GROUP BY slice, served_by`);
  for (const [slice, version, ...found] of rows) {
    const metrics = found.map((moments, index) => [names[index] ?? "", toMoments(moments)] as const);
    const seen = metrics.filter(([, { count }]) => count > 0);
    if (seen.length > 0) summaryAt(slice, version).metrics = new Map(seen);
  }
}
