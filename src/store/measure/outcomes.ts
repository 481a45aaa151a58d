import { sql } from "../db/sql.js";
import { measureCategorical } from "./categorical.js";
import { measureClasses } from "./classes.js";
import { measureErrors } from "./errors.js";
import { measureRankings, measureTags } from "./list-outcomes.js";
import type { Scan } from "./measure.js";
import { measureNumeric } from "./numeric.js";
import { type Keys, outcomesAt, WEIGHED, type Weighed, weightedKeys } from "./sums.js";

async function countLabels(scan: Scan): Promise<void> {
  const { answers, from, where } = scan.source;
  const found = await scan.database.tuples<[...Keys, Weighed, number]>(sql`
    SELECT slice, served_by, ${WEIGHED}, countIf(is_labelled)
    FROM (SELECT ${weightedKeys(scan)}, ${answers.label.text} != '' AS is_labelled FROM ${from} WHERE ${where})
    GROUP BY slice, served_by`);
  for (const [slice, version, rows, labelled] of found) outcomesAt(scan, [slice, version], rows, labelled);
}

/** Under a plan with a task, a summary's `rows` are those that have an answer. */
export async function measureOutcomes(scan: Scan): Promise<void> {
  const { task } = scan.plan;
  switch (task?.kind) {
    case "binary":
    case "multiclass":
      return measureClasses(scan, task);
    case "regression":
      return measureErrors(scan, task);
    case "multilabel":
      return measureTags(scan);
    case "ranking":
      return measureRankings(scan, task);
    default:
      return countLabels(scan);
  }
}

/** Under a plan with a task, the only column is the label. */
export async function measureLabels(scan: Scan): Promise<void> {
  const labels = { ...scan, source: { ...scan.source, field: () => scan.source.answers.label } };
  await measureNumeric(labels);
  await measureCategorical(labels);
}
