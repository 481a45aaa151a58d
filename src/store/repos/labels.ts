import type { Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { during, moment, type Sql, seconds, sql } from "../db/sql.js";
import { eventSource } from "../sources/event-source.js";
import { filtered, type RowSource } from "../sources/source.js";
import type { Field, Table } from "../sources/table.js";
import { textField } from "../sources/values.js";
import { isLabelledIn, JOINED_LABEL, withStoredLabels } from "./label-join.js";

/** The stored events that meet a condition, each with its latest label. Only their labels are read. */
export function labelledEvents(model: string, condition: Sql): RowSource {
  const events = eventSource(model);
  return {
    ...events,
    from: sql`(SELECT *, ${JOINED_LABEL} AS joined_label FROM ${withStoredLabels(model, condition)}) AS labelled`,
    answers: { ...events.answers, label: textField(sql`joined_label`) },
  };
}

/** The busiest version of the last second with a prediction before `time`; '' when there is none. */
export async function lastVersion(database: Database, model: string, time: number): Promise<string> {
  const [[version] = [""]] = await database.tuples<[string]>(sql`
    SELECT version FROM arrivals WHERE model = ${model} AND second < ${seconds(time)}
    ORDER BY second DESC, writes DESC, version LIMIT 1`);
  return version;
}

/** A file of labels, with its two columns. */
export interface LabelTable {
  table: Table;
  id: Field;
  label: Field;
  /** Whether each row is a click, so that an id's rows add up. */
  clicks?: boolean;
}

/** A column that has been through floats spells 17 as `17.0`. Where the rows have both spellings, they are two ids. */
export async function matchIds(
  database: Database,
  { from }: RowSource,
  id: Field,
  labels: LabelTable,
): Promise<{ id: Field; labels: LabelTable; unjoined: number }> {
  const whole = ({ text, number }: Field): Field => ({
    number,
    text: sql`replaceRegexpOne(${text}, '^(-?[0-9]+)[.]0+$', ${String.raw`\1`})`,
  });
  const [[isSafe] = [0]] = await database.tuples<[number]>(
    sql`SELECT uniqExact(${id.text}) = uniqExact(${whole(id).text}) FROM ${from}`,
  );
  const [own, theirs] = isSafe ? [whole(id), whole(labels.id)] : [id, labels.id];
  const [[unjoined] = [0]] = await database.tuples<[number]>(sql`
    SELECT count() FROM ${labels.table.from}
    WHERE ${labels.label.text} != '' AND ${theirs.text} NOT IN (SELECT ${own.text} FROM ${from})`);
  return { id: own, labels: { ...labels, id: theirs }, unjoined };
}

/** A file's rows with labels from another. An id's last label wins, and also wins over the row's own. */
export function withLabels(source: RowSource, id: Field, labels: LabelTable): RowSource {
  const { text } = labels.label;
  const joined = labels.clicks
    ? sql`toJSONString(groupUniqArrayIf(${text}, ${text} != ''))`
    : sql`argMax(${text}, ${labels.table.position})`;
  const from = sql`${source.from} AS served LEFT JOIN (
      SELECT ${labels.id.text} AS label_id, ${joined} AS joined_label,
        argMax(tuple(${labels.label.number}), ${labels.table.position}).1 AS joined_number
      FROM ${labels.table.from} WHERE label_id != '' GROUP BY label_id
    ) AS known ON ${id.text} = label_id`;
  const own = source.answers.label;
  const label = {
    text: sql`if(joined_label = '', ${own.text}, joined_label)`,
    number: sql`if(joined_label = '', ${own.number}, joined_number)`,
  };
  return { ...source, from, answers: { ...source.answers, label } };
}

export async function hasLabels(database: Database, { answers, from, where }: RowSource): Promise<boolean> {
  const found = await database.tuples(
    sql`SELECT 1 FROM ${from} WHERE ${where} AND ${answers.label.text} != '' LIMIT 1`,
  );
  return found.length > 0;
}

/** Enough of a model's events to tell its task by: the latest labelled ones, or else those in `recent`. */
export function sampleOfEvents(model: string, hasLabels: boolean, recent: Span): RowSource {
  const labelled = isLabelledIn(sql`labels WHERE model = ${model} ORDER BY received_at DESC LIMIT 100000`);
  return labelledEvents(
    model,
    sql`ts < ${moment(recent.end)} AND ${hasLabels ? labelled : sql`ts >= ${moment(recent.start)}`}`,
  );
}

/** A span's events without some versions', alone and with their labels. */
export function eventsDuring(
  model: string,
  span: Span,
  except: readonly string[] = [],
): { source: RowSource; joined: RowSource } {
  const chosen = except.length === 0 ? during(span) : sql`${during(span)} AND NOT has(${except}, version)`;
  return { source: filtered(eventSource(model), chosen), joined: labelledEvents(model, chosen) };
}

/** How many of a model's predictions have been given a label since `time`. */
export async function labelsSince(database: Database, model: string, time: number): Promise<number> {
  const [[count] = [0]] = await database.tuples<[number]>(sql`
    SELECT count() FROM labels FINAL
    WHERE model = ${model} AND label != '' AND received_at >= ${seconds(time)}`);
  return count;
}
