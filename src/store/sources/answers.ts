import type { BinaryTask, ClassifierTask, MulticlassTask } from "../../summary/task.js";
import { type Sql, sql } from "../db/sql.js";
import { category } from "./category.js";
import type { RowSource } from "./source.js";
import { looksMissing } from "./values.js";

/** A score alone predicts the positive class from here up. */
const CUT = 0.5;

/** One spelling per class: `1`, `1.0`, `true` and `True` are all `1`. */
export function className(text: Sql): Sql {
  return sql`if(${text} IN ('', '0', '1'), ${text},
    transform(${category(text)}, ['true', 'false'], ['1', '0']))`;
}

/** The probability that a row gives to a class, or null. `name` is spelled as by `className`. */
function probabilityOf(name: Sql): Sql {
  return sql`if(has(answer_classes, ${name}), answer_probabilities[indexOf(answer_classes, ${name})], NULL)`;
}

/** The same rows, with the places in a list of probabilities replaced by their classes. */
export function withClassNames(source: RowSource, positions: readonly string[] | undefined): RowSource {
  if (!positions) return source;
  const places = positions.map((_, place) => String(place));
  const classes = sql`arrayMap(place -> transform(place, ${places}, ${positions}), ${source.answers.classes})`;
  return { ...source, answers: { ...source.answers, classes } };
}

/** Adds `answer_*` columns: each row's answers, with classes in their one spelling. */
export function spelledAnswers({ answers, from, where }: RowSource, keep: Sql): Sql {
  return sql`
    SELECT ${keep}, ${className(sql`written_label`)} AS answer_label,
      ${className(sql`written_prediction`)} AS answer_prediction, answer_score, answer_probabilities,
      arrayMap(name -> ${className(sql`name`)}, written_classes) AS answer_classes
    FROM (
      SELECT *, ${answers.label.text} AS written_label, ${answers.prediction.text} AS written_prediction,
        if(isFinite(${answers.score}), ${answers.score}, NULL) AS answer_score,
        ${answers.classes} AS written_classes, ${answers.probabilities} AS answer_probabilities
      FROM ${from} WHERE ${where})`;
}

function binaryColumns(task: BinaryTask): Sql {
  const { positive, negative, pooled, threshold = CUT, predictsProbability } = task;
  const [given, decided] = predictsProbability
    ? [sql`toFloat64OrNull(answer_prediction), answer_score`, sql`0`]
    : [sql`answer_score`, sql`answer_prediction != ''`];
  const pool = (name: Sql): Sql =>
    pooled ? sql`if(${name} IN ('', ${positive}), ${name}, ${negative})` : name;
  // R writes NA for a label that is not known yet.
  const unknown = sql`answer_label NOT IN (${positive}, ${negative}) AND ${looksMissing(sql`answer_label`)}`;
  return sql`if(${unknown}, '', ${pool(sql`answer_label`)}) AS actual,
    coalesce(${given}, ${probabilityOf(sql`${positive}`)}, 1 - ${probabilityOf(sql`${negative}`)}) AS chance,
    multiIf(${decided}, ${pool(sql`answer_prediction`)}, chance IS NULL, '',
      assumeNotNull(chance) >= ${threshold}, ${positive}, ${negative}) AS predicted,
    if(chance IS NULL, [], [assumeNotNull(chance)]) AS chances,
    if(actual = ${positive}, chance, 1 - chance) AS chance_of_actual`;
}

function multiclassColumns({ scored }: MulticlassTask): Sql {
  const each = scored.map((name) => sql`ifNull(${probabilityOf(sql`${name}`)}, 0.)`);
  return sql`answer_label AS actual,
    if(answer_prediction != '', answer_prediction,
      answer_classes[indexOf(answer_probabilities, arrayMax(answer_probabilities))]) AS predicted,
    if(empty(answer_classes), [], CAST(${each}, 'Array(Float64)')) AS chances,
    if(empty(answer_classes), NULL, ifNull(${probabilityOf(sql`actual`)}, 0.)) AS chance_of_actual`;
}

/**
 * A classifier's rows that have an answer. Each has the columns that `keep` selects from the source, and
 * `predicted` and `actual` (classes; `actual` is '' without a label), `chances` (the positive class's
 * probability, or each scored class's; empty without any) and `chance_of_actual`.
 */
export function classifiedRows(source: RowSource, task: ClassifierTask, keep: Sql): Sql {
  const columns = task.kind === "binary" ? binaryColumns(task) : multiclassColumns(task);
  return sql`(SELECT *, ${columns} FROM (${spelledAnswers(withClassNames(source, task.positions), keep)}) WHERE predicted != '')`;
}
