import { sum } from "../../common/collections.js";
import { coarseColumn } from "../../summary/coarse.js";
import type { Profile } from "../../summary/profile.js";
import type { FeatureEffect } from "../../summary/structure.js";
import { isClassifier } from "../../summary/task.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { binnedQueries, finite } from "../measure/coarse.js";
import { category } from "../sources/category.js";
import { filtered, type RowSource } from "../sources/source.js";
import type { Field } from "../sources/table.js";

const BINS = 25;
const ENOUGH_ROWS = 30_000;
/** A bin's mean is drawn towards the overall one as if by this many rows, so that thin bins say little. */
const PRIOR_ROWS = 10;

type Sums = [count: number, sum: number, squares: number];
/** For each response, in turn. */
type Row = [place: number, bin: number, sums: number[]];

/** A number as it is; a class as whether it is the commonest. NaN when the row has none. */
async function asNumber(
  database: Database,
  source: RowSource,
  { text, number }: Field,
): Promise<Sql | undefined> {
  const [[given, numbers, commonest] = [0, 0, []]] = await database.tuples<[number, number, string[]]>(sql`
    SELECT count(), count(${number}), topK(1)(${text}) FROM ${source.from} WHERE ${source.where} AND ${text} != ''`);
  if (given === 0) return undefined;
  return numbers > given / 2 ? finite(number) : sql`if(${text} = '', nan, ${text} = ${commonest[0] ?? ""})`;
}

/** The model's output (or else the label), and its error where the rows have labels. */
async function responsesOf(
  database: Database,
  source: RowSource,
  { plan, outcomes }: Profile,
): Promise<Sql[]> {
  const { prediction, score, label } = source.answers;
  const scored = plan.columns.some(({ role, derived }) => role === "score" && !derived)
    ? finite(score)
    : undefined;
  const [answer, truth] = [
    await asNumber(database, source, prediction),
    await asNumber(database, source, label),
  ];
  const output = scored ?? answer ?? truth;
  const task = outcomes?.plan.task;
  // Lists and sentences are no numbers, and no one of them is common.
  if (task && !isClassifier(task) && task.kind !== "none" && (task.kind !== "regression" || task.outputs))
    return [];
  if (!answer || !truth) return output ? [output] : [];
  const wrong = sql`multiIf(${prediction.text} = '' OR ${label.text} = '', nan,
    ifNull(${prediction.number} != ${label.number}, ${category(prediction.text)} != ${category(label.text)}))`;
  return [scored ?? answer, task?.kind === "regression" ? sql`abs(${answer} - ${truth})` : wrong];
}

function standardised(bins: Sums[]): number[] {
  const totalOf = (index: 0 | 1 | 2): number => sum(bins.map((sums) => sums[index]));
  const mean = totalOf(1) / totalOf(0);
  const deviation = Math.sqrt(totalOf(2) / totalOf(0) - mean ** 2);
  return bins.map(([count, total]) =>
    deviation > 0 ? (total - count * mean) / (count + PRIOR_ROWS) / deviation : 0,
  );
}

/** How the model's output and error go with each feature in the baseline; undefined when it has neither. */
export async function learnEffects(
  database: Database,
  all: RowSource,
  profile: Profile,
): Promise<Map<string, FeatureEffect> | undefined> {
  const { plan, summary } = profile;
  const source = filtered(all, sql`${all.rowHash} % ${Math.ceil(summary.rows / ENOUGH_ROWS)} = 0`);
  const responses = await responsesOf(database, source, profile);
  if (responses.length === 0) return undefined;
  const features = plan.columns.filter(({ role }) => role === "feature");
  const tallies = responses.flatMap((_, index) => {
    const value = sql`carried[${index + 1}]`;
    return [sql`1.0`, value, sql`${value} * ${value}`].map(
      (term) => sql`sumIf(toFloat64(${term}), isFinite(${value}))`,
    );
  });
  const queries = binnedQueries(
    source,
    features.map((column) => coarseColumn(column, summary, BINS)),
    {
      tag: sql`0`,
      carried: sql`${responses.map((each) => sql`toFloat64(${each})`)}`,
      tally: sql`${tallies}`,
    },
  );
  const effects = new Map<string, FeatureEffect>();
  for (const { columns, rows } of queries) {
    const found = await database.tuples<Row>(
      sql`SELECT place, bin, sumForEach(tally) FROM (${rows}) GROUP BY place, bin`,
    );
    const cells = new Map(found.map(([place, bin, sums]) => [`${place}:${bin}`, sums]));
    for (const [place, { name, bins }] of columns.entries()) {
      const byBin = [...bins.keys(), bins.length].map((bin) => cells.get(`${place}:${bin}`) ?? []);
      const sumsOf = (at: number): Sums[] =>
        byBin.map((sums) => [sums[at] ?? 0, sums[at + 1] ?? 0, sums[at + 2] ?? 0]);
      effects.set(name, { bins, responses: responses.map((_, index) => standardised(sumsOf(3 * index))) });
    }
  }
  return effects;
}
