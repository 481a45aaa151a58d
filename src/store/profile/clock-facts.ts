import { DAY } from "../../common/time.js";
import { type HourSlot, MOST_DAYS, SLOT, type Slot } from "../../summary/daily-cycle.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import type { Field, Table } from "../sources/table.js";
import { timeOf } from "../sources/values.js";

const MOST_SLOTS = (MOST_DAYS * DAY) / SLOT;
/** Times outside these years are placeholders. */
const PLAUSIBLE = { start: Date.UTC(1971, 0), end: Date.UTC(2100, 0) };

function slotted(table: Table, time: Field, value: Sql): Sql {
  return sql`(SELECT intDiv(assumeNotNull(instant), ${SLOT}) * ${SLOT} AS start, value
    FROM (SELECT ${timeOf(time)} AS instant, ${value} AS value FROM ${table.from})
    WHERE instant >= ${PLAUSIBLE.start} AND instant < ${PLAUSIBLE.end} AND value IS NOT NULL)`;
}

/** The latest slots that have rows. */
export function rowsBySlot(database: Database, table: Table, time: Field): Promise<Slot[]> {
  return database.rows<Slot>(sql`
    SELECT start, count() AS rows FROM ${slotted(table, time, sql`1`)}
    GROUP BY start ORDER BY start DESC LIMIT ${MOST_SLOTS}`);
}

/** The same, with the commonest value of a column that may hold the local hour. */
export function localHoursBySlot(
  database: Database,
  table: Table,
  time: Field,
  hour: Field,
): Promise<HourSlot[]> {
  return database.rows<HourSlot>(sql`
    SELECT start, sum(times) AS rows, argMax(value, times) AS hour, max(times) AS agreeing
    FROM (SELECT start, value, count() AS times FROM ${slotted(table, time, hour.number)} GROUP BY start, value)
    GROUP BY start ORDER BY start DESC LIMIT ${MOST_SLOTS}`);
}
