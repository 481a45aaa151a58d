import type { RankingTask } from "../../summary/task.js";
import { type Sql, sql } from "../db/sql.js";
import { asJson, itemsIn, tagsIn } from "./lists.js";
import type { RowSource } from "./source.js";

function written({ answers, from, where }: RowSource, keep: Sql): Sql {
  return sql`(SELECT ${keep}, ${answers.prediction.text} AS written_prediction, ${answers.label.text} AS written_label
    FROM ${from} WHERE ${where}) WHERE written_prediction != ''`;
}

/** A multi-label model's rows, with the sets `chosen` and `right`, and `exact`: 1, 0, or null without a label. */
export function taggedRows(source: RowSource, keep: Sql): Sql {
  return sql`(SELECT *, arraySort(arrayDistinct(${tagsIn(sql`written_prediction`)})) AS chosen,
      arraySort(arrayDistinct(${tagsIn(sql`written_label`)})) AS right_tags,
      if(written_label = '', NULL, toFloat64(chosen = right_tags)) AS exact
    FROM ${written(source, keep)})`;
}

/**
 * A ranker's rows, with the first k items as `shown`, and each row's `ndcg`, `mrr` and `hit_rate`, which are null
 * without a label. A label is an item, a list of items, or an object of each item's relevance.
 */
export function rankedLists(source: RowSource, { k, unclickedIsMiss }: RankingTask, keep: Sql): Sql {
  const graded = sql`JSONExtractKeysAndValues(${asJson(sql`written_label`)}, 'Float64')`;
  const discounted = (gains: Sql): Sql =>
    sql`arraySum(arrayMap((gain, place) -> gain / log2(place + 1), ${gains}, arrayEnumerate(${gains})))`;
  const ifKnown = (value: Sql): Sql =>
    sql`if(written_label != '' OR ${unclickedIsMiss}, toFloat64(${value}), NULL)`;
  return sql`(SELECT *, ${ifKnown(sql`if(first_hit = 0, 0, ${discounted(sql`gains`)} / ${discounted(sql`best`)})`)} AS ndcg,
      ${ifKnown(sql`if(first_hit = 0, 0, 1 / first_hit)`)} AS mrr, ${ifKnown(sql`first_hit > 0`)} AS hit_rate
    FROM (
      SELECT *, arrayMap((item, turn) -> if(turn = 1, grades[indexOf(relevant, item)], 0), shown, arrayEnumerateUniq(shown)) AS gains,
        arraySlice(arrayReverseSort(grades), 1, ${k}) AS best, arrayFirstIndex(gain -> gain > 0, gains) AS first_hit
      FROM (
        SELECT *, arraySlice(${itemsIn(sql`written_prediction`)}, 1, ${k}) AS shown,
          if(startsWith(written_label, '{'), arrayMap(pair -> pair.1, ${graded}), arrayDistinct(${itemsIn(sql`written_label`)})) AS relevant,
          if(startsWith(written_label, '{'), arrayMap(pair -> greatest(pair.2, 0), ${graded}), arrayMap(_ -> 1., relevant)) AS grades
        FROM ${written(source, keep)})))`;
}
