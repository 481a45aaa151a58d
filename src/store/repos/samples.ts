import type { Span } from "../../common/time.js";
import type { ColumnName } from "../../summary/column.js";
import type { RankingTask } from "../../summary/task.js";
import type { Database } from "../db/database.js";
import { during, type Sql, sql } from "../db/sql.js";
import { category } from "../sources/category.js";
import { rankedLists, taggedRows } from "../sources/list-answers.js";
import { textField } from "../sources/values.js";
import type { ExportedEvent } from "./export.js";
import { EXPORTED } from "./export.js";
import { labelledEvents } from "./labels.js";

/** Which of a span's rows to take. */
export type RowChoice =
  | { kind: "any" | "failed" | "slowest" | "wrong" | "mistagged" }
  | { kind: "missed"; task: RankingTask }
  | { kind: "missing" | "invalid"; column: ColumnName }
  | { kind: "between"; column: ColumnName; low: number | undefined; high: number | undefined }
  | { kind: "among" | "outside"; column: ColumnName; values: string[] };

export interface SampledEvent extends ExportedEvent {
  latency_ms: number | null;
  error: string;
  trace_id: string;
}

export interface SampleRequest {
  model: string;
  version: string;
  span: Span;
  limit: number;
}

/** The same rows each time, spread over the span. */
const SHUFFLED = sql`cityHash64(id, ts)`;

/** Some of the chosen rows with their labels, and how many there are in all. */
export async function sampleEvents(
  database: Database,
  { model, version, span, limit }: SampleRequest,
  choice: RowChoice,
): Promise<{ matching: number; events: SampledEvent[] }> {
  const source = labelledEvents(model, sql`${during(span)} AND version = ${version}`);
  const [label, prediction] = [source.answers.label, textField(sql`prediction`)];
  const conditionAndOrder = (): [Sql, Sql?] => {
    if (choice.kind === "missed")
      return [
        sql`(id, ts) IN (SELECT id, ts FROM ${rankedLists(source, choice.task, sql`id, ts`)} WHERE hit_rate = 0)`,
      ];
    if (!("column" in choice)) {
      const differs = sql`${label.text} != '' AND ${category(label.text)} != ${category(prediction.text)}`;
      const miss = sql`ifNull(abs(${label.number} - ${prediction.number}), 0) DESC, ${SHUFFLED}`;
      const plain: Record<typeof choice.kind, [Sql, Sql?]> = {
        any: [sql`1`],
        failed: [sql`error != ''`],
        slowest: [sql`latency_ms IS NOT NULL`, sql`latency_ms DESC`],
        wrong: [differs, miss],
        mistagged: [sql`(id, ts) IN (SELECT id, ts FROM ${taggedRows(source, sql`id, ts`)} WHERE exact = 0)`],
      };
      return plain[choice.kind];
    }
    const { text, number } = source.field(choice.column);
    if (choice.kind === "between")
      return [sql`${number} >= ${choice.low ?? sql`-inf`} AND ${number} < ${choice.high ?? sql`inf`}`];
    if ("values" in choice)
      return [sql`${text} != '' AND has(${choice.values}, ${category(text)}) = ${choice.kind === "among"}`];
    return [choice.kind === "missing" ? sql`${text} = ''` : sql`${text} != '' AND ${number} IS NULL`];
  };
  const [condition, order = SHUFFLED] = conditionAndOrder();
  const from = sql`FROM ${source.from} WHERE ${condition}`;
  const [[matching] = [0]] = await database.tuples<[number]>(sql`SELECT count() ${from}`);
  const events = await database.rows<SampledEvent>(sql`
    SELECT ${EXPORTED}, latency_ms, error, trace_id, ${label.text} AS label
    ${from} ORDER BY ${order} LIMIT ${limit}`);
  return { matching, events };
}
