import { entry } from "../../common/collections.js";
import { type Groups, MAX_GROUPS, subjectOf } from "../../summary/groups.js";
import { emptyOutcomes } from "../../summary/outcomes.js";
import { isClassifier } from "../../summary/task.js";
import { type Sql, sql } from "../db/sql.js";
import { classifiedRows } from "../sources/answers.js";
import { category } from "../sources/category.js";
import type { Scan } from "./measure.js";
import { weightedKeys } from "./sums.js";

type Counts = [number, number, number, number, number, number, number];
type Row = [slice: number, version: string, place: number, values: string[], counts: Counts];

/** A classifier's answers and labels within each protected group. */
export async function measureGroups({ database, plan, source, keys, summaryAt }: Scan): Promise<void> {
  const { task, groupings } = plan;
  if (!task || !groupings || !isClassifier(task)) return;
  const values = groupings.map((names) => names.map((name) => source.field({ name, role: "feature" }).text));
  const isPositive = (name: Sql): Sql => (task.kind === "binary" ? sql`${name} = ${task.positive}` : sql`0`);
  const [chosen, deserving] = [isPositive(sql`predicted`), isPositive(sql`actual`)];
  const conditions = [
    sql`1`,
    chosen,
    sql`actual != ''`,
    sql`actual = predicted`,
    deserving,
    sql`${chosen} AND ${deserving}`,
    sql`${chosen} AND actual != '' AND NOT (${deserving})`,
  ];
  const found = await database.tuples<Row>(sql`
    SELECT slice, served_by, place, if(standing <= ${MAX_GROUPS}, spelled, []) AS kept, sumForEach(merged)
    FROM (
      SELECT *, row_number() OVER (PARTITION BY slice, served_by, place ORDER BY merged[1] DESC, spelled) AS standing
      FROM (
        SELECT slice, served_by, place, arrayMap(value -> ${category(sql`value`)}, written) AS spelled,
          sumForEach(counts) AS merged
        FROM (
          SELECT slice, served_by, place, written,
            ${conditions.map((condition) => sql`sumIf(row_weight, ${condition})`)} AS counts
          FROM ${classifiedRows(source, task, sql`${weightedKeys({ source, keys })}, ${values} AS all_written`)} AS answered
          ARRAY JOIN ${groupings.map((_, index) => index)} AS place, all_written AS written
          GROUP BY slice, served_by, place, written)
        GROUP BY slice, served_by, place, spelled))
    GROUP BY slice, served_by, place, kept`);
  for (const [slice, version, place, names, counts] of found) {
    const [rows, selected, labelled, correct, positives, tp, fp] = counts;
    const summary = summaryAt(slice, version);
    summary.outcomes ??= emptyOutcomes();
    summary.outcomes.groups ??= new Map();
    const groups = entry(summary.outcomes.groups, subjectOf(groupings[place] ?? []), (): Groups => new Map());
    groups.set(JSON.stringify(names), { rows, selected, labelled, correct, positives, tp, fp });
  }
}
