import { entry } from "../../common/collections.js";
import type { GroupSummary, SegmentPlan } from "../../summary/structure.js";
import { join, sql } from "../db/sql.js";
import { binnedQueries, placeAmong } from "./coarse.js";
import type { Scan } from "./measure.js";

const PLACEHOLDERS = [0, -1, -99, -999, -9999, 999, 9999, 99999];

type Row = [
  ...[slice: number, version: string, place: number, group: number],
  ...[
    cells: [bins: number[], counts: number[]],
    placeholders: number,
    min: number | null,
    max: number | null,
  ],
];

async function countGroups(scan: Scan, { name, groups, columns }: SegmentPlan): Promise<void> {
  const { database, source, keys, summaryAt } = scan;
  const queries = binnedQueries(source, columns, {
    tag: sql`tuple(${keys}, ${source.field({ name, role: "feature" }).text})`,
    carried: sql`0`,
    tally: sql`(count(), countIf(x IN (${join(PLACEHOLDERS)})), min(if(isNaN(x), inf, x)), max(if(isNaN(x), -inf, x)))`,
  });
  for (const query of queries) {
    const rows = await database.tuples<Row>(sql`
      SELECT tag.1 AS at, tag.2 AS served, place, ${placeAmong(sql`tag.3`, groups)} AS member,
        sumMap([bin], [tally.1]), sum(tally.2), min(tally.3), max(tally.4)
      FROM (${query.rows}) GROUP BY at, served, place, member`);
    for (const [slice, version, place, group, [bins, counts], placeholders, min, max] of rows) {
      const column = query.columns[place];
      if (!column) continue;
      const found: GroupSummary = {
        counts: new Float64Array(column.bins.length + 1),
        placeholders,
        ...(min !== null && max !== null && { min, max }),
      };
      for (const [at, bin] of bins.entries()) found.counts[bin] = counts[at] ?? 0;
      const summary = summaryAt(slice, version);
      summary.segments ??= new Map();
      const byColumn = entry(summary.segments, name, () => new Map());
      entry(byColumn, column.name, () => new Map()).set(group, found);
    }
  }
}

export async function measureSegments(scan: Scan): Promise<void> {
  for (const segment of scan.plan.segments ?? []) await countGroups(scan, segment);
}
