import type { Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { during, type Sql, sql } from "../db/sql.js";
import { className } from "../sources/answers.js";
import { textField } from "../sources/values.js";

/** The candidate's value less the champion's. */
interface Differences {
  pairs: number;
  mean: number;
  mean_absolute: number;
  p95_absolute: number;
  max_absolute: number;
}

/** This is also its public JSON. */
export interface ShadowComparison {
  /** The candidate's shadow requests, and those of them that the champion served too. */
  rows: number;
  pairs: number;
  /** Of the pairs in which both made a prediction. */
  agreement: number | null;
  error_rate: number | null;
  champion_error_rate: number | null;
  score_difference: Differences | null;
  /** Where predictions are numbers. */
  prediction_difference: Differences | null;
  latency_difference: Differences | null;
}

type Spread = [pairs: number, mean: number, meanAbsolute: number, p95: number, max: number];
type Share = number | null;
type Row = [number, number, Share, Share, Share, Spread, Spread, Spread];

function spreadOf(mine: Sql, theirs: Sql): Sql {
  const gap = sql`ifNull(${mine} - ${theirs}, nan)`;
  const usable = sql`both_answered AND isFinite(${gap})`;
  return sql`(countIf(${usable}), avgIf(${gap}, ${usable}), avgIf(abs(${gap}), ${usable}),
    quantileExactIf(0.95)(abs(${gap}), ${usable}), maxIf(abs(${gap}), ${usable}))`;
}

function toDifferences([pairs, mean, mean_absolute, p95_absolute, max_absolute]: Spread): Differences | null {
  return pairs === 0 ? null : { pairs, mean, mean_absolute, p95_absolute, max_absolute };
}

/** Pairs a version's shadow events with the champion's by id, taking each side's latest. Null without any. */
export async function compareShadow(
  database: Database,
  { model, candidate, champion }: { model: string; candidate: string; champion: string },
  { start, end }: Span,
): Promise<ShadowComparison | null> {
  const period = sql`model = ${model} AND ${during({ start, end })}`;
  const shadows = sql`${period} AND version = ${candidate} AND shadow`;
  const side = (condition: Sql): Sql => sql`(
    SELECT id, 1 AS found, error != '' AS failed, ${className(sql`prediction`)} AS answer,
      ${textField(sql`prediction`).number} AS amount, score, latency_ms
    FROM predictions WHERE ${condition} ORDER BY ts DESC LIMIT 1 BY id)`;
  const served = sql`${period} AND version = ${champion} AND id IN (SELECT id FROM predictions WHERE ${shadows})`;
  const gap = (column: Sql): Sql => spreadOf(sql`mine.${column}`, sql`theirs.${column}`);
  const [row] = await database.tuples<Row>(sql`
    WITH theirs.found = 1 AND NOT mine.failed AND NOT theirs.failed AS both_answered
    SELECT count(), countIf(theirs.found = 1),
      avgIf(mine.answer = theirs.answer, both_answered AND mine.answer != '' AND theirs.answer != ''),
      avgIf(mine.failed, theirs.found = 1), avgIf(theirs.failed, theirs.found = 1),
      ${gap(sql`score`)}, ${gap(sql`amount`)}, ${gap(sql`latency_ms`)}
    FROM ${side(shadows)} AS mine LEFT JOIN ${side(served)} AS theirs ON mine.id = theirs.id`);
  if (!row?.[0]) return null;
  const [rows, pairs, agreement, error_rate, champion_error_rate, score, amount, latency] = row;
  return {
    rows,
    pairs,
    agreement,
    error_rate,
    champion_error_rate,
    score_difference: toDifferences(score),
    prediction_difference: toDifferences(amount),
    latency_difference: toDifferences(latency),
  };
}
