import { type Sql, sql } from "../db/sql.js";
import { wholeNumber } from "../sources/lists.js";

/** What an actual is stored under, in place of an id. */
export const actualKey = (series: Sql, target: Sql): Sql =>
  sql`ifNull(concat(${series}, '@', toString(${target})), '')`;

/** What a stored prediction finds its label by. */
const LABEL_KEY = sql`if(target_time IS NULL, ${wholeNumber(sql`id`)}, ${actualKey(sql`series`, sql`toUnixTimestamp64Milli(target_time)`)})`;

/** Whether a prediction has a label in `labels`, which is what follows a FROM. */
export const isLabelledIn = (labels: Sql): Sql =>
  sql`${LABEL_KEY} IN (SELECT ${wholeNumber(sql`id`)} FROM ${labels})`;

/** Whether a label belongs to one of `predictions`, which is what follows a FROM. */
export const isLabelOf = (predictions: Sql): Sql =>
  sql`id IN (SELECT arrayJoin([label_key, concat(label_key, '.0')]) FROM (SELECT ${LABEL_KEY} AS label_key FROM ${predictions}))`;

/** A joined row's label: its clicks as a list, or else the label under its own spelling of the id, or the other. */
export const JOINED_LABEL = sql`if(empty(joined_clicks), joined_labels[greatest(1, indexOf(joined_ids, id))], toJSONString(joined_clicks))`;

/** What follows FROM for a model's chosen predictions, with `JOINED_LABEL` and their labels' `joined_metrics`. */
export function withStoredLabels(model: string, condition: Sql, withMetrics = false): Sql {
  const chosen = sql`model = ${model} AND (${condition})`;
  const metrics = withMetrics
    ? sql`, maxMap(CAST(metrics, 'Map(String, Float64)')) AS joined_metrics`
    : sql``;
  return sql`(SELECT *, ${LABEL_KEY} AS label_key FROM predictions FINAL WHERE ${chosen}) AS served LEFT JOIN (
      SELECT ${wholeNumber(sql`id`)} AS label_id, groupArrayIf(id, item = '') AS joined_ids,
        groupArrayIf(label, item = '') AS joined_labels, groupArrayIf(label, item != '' AND label != '') AS joined_clicks${metrics}
      FROM labels FINAL WHERE model = ${model} AND ${isLabelOf(sql`predictions WHERE ${chosen}`)} GROUP BY label_id
    ) AS known ON label_key = label_id`;
}
