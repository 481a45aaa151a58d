import { join, sql } from "../db/sql.js";
import { timeOf } from "../sources/values.js";
import type { Scan } from "./measure.js";
import { type MomentsTuple, momentsOf, toMoments } from "./moments.js";

/** How old each feature's value was when its row was predicted. */
export async function measureFreshness({ database, plan, source, keys, summaryAt }: Scan): Promise<void> {
  const { freshness } = plan;
  if (!freshness) return;
  const ages = freshness.map(
    ({ timestamp }) =>
      sql`toFloat64(${source.time} - ${timeOf(source.field({ name: timestamp, role: "feature" }))})`,
  );
  const counts = freshness.map(
    ({ maxAge }, place) =>
      sql`(${momentsOf(sql`ages[${place + 1}]`)}, countIf(ages[${place + 1}] > ${maxAge}))`,
  );
  const found = await database.tuples<[number, string, ...[MomentsTuple, number][]]>(sql`
    SELECT slice, served_by, ${join(counts)}
    FROM (SELECT ${keys}, ${ages} AS ages FROM ${source.from} WHERE ${source.where}) GROUP BY slice, served_by`);
  for (const [slice, version, ...each] of found) {
    const dated = each.flatMap(([moments, stale], place) =>
      moments[0] > 0 ? [[freshness[place]?.name ?? "", { ages: toMoments(moments), stale }] as const] : [],
    );
    if (dated.length > 0) summaryAt(slice, version).freshness = new Map(dated);
  }
}
