import { DAY, HOUR, SECOND } from "../../common/time.js";
import type { Retention } from "../../config/storage.js";
import { type Layout, statementsFor } from "./cluster.js";
import type { Database } from "./database.js";
import { type Sql, sql } from "./sql.js";

/** Summaries of less than an hour only serve to make windows cheap. */
const SHORT_SUMMARIES = 2 * DAY;

const period = (duration: number): Sql => sql`toIntervalSecond(${duration / SECOND})`;

/** Each table's TTL. */
function expiryRules(keep: Retention): Map<string, Sql> {
  const summaryEnds = sql`start + toIntervalSecond(seconds) + ${period(keep.summaries)}`;
  // A summary is read by its stamp, so the counts behind it outlast the widest one, of a day, and go
  // a whole day at a time. Those of an old backfill last as long as its rows.
  const revisionEnds = sql`toStartOfDay(second) + ${period(keep.summaries + 2 * DAY)}`;
  const stamps = sql`greatest(${revisionEnds}, toDateTime(received_at, 'UTC') + ${period(keep.events)})`;
  return new Map([
    ["predictions", sql`received_at + ${period(keep.events)}`],
    ["labels", sql`received_at + ${period(keep.labels)}`],
    ["dead_letters", sql`received_at + ${period(keep.dead_letters)}`],
    ["findings", sql`stored_at + ${period(keep.findings)}`],
    ["posted_metrics", sql`received_at + ${period(keep.findings)}`],
    [
      "summaries",
      sql`if(seconds < ${HOUR / SECOND}, least(stored_at + ${period(SHORT_SUMMARIES)}, ${summaryEnds}), ${summaryEnds})`,
    ],
    ["arrivals", stamps],
    ["label_arrivals", stamps],
    [
      "state",
      sql`changed_at + if(kind = 'delivery', ${period(keep.deliveries)}, ${period(keep.incidents)}) WHERE NOT open`,
    ],
  ]);
}

/** Changing a TTL rewrites the table, so only rules that differ from the recorded ones are applied. */
export async function applyRetention(database: Database, keep: Retention, layout: Layout): Promise<void> {
  const applied = new Map(
    await database.tuples<[string, string]>(sql`SELECT name, rule FROM retention FINAL`),
  );
  const changed = [...expiryRules(keep)].filter(([name, rule]) => applied.get(name) !== rule.text);
  const record = (text: (rule: Sql) => string): Promise<void> =>
    database.insert(
      "retention",
      changed.map(([name, rule]) => JSON.stringify({ name, rule: text(rule) })),
    );
  // Forgotten first, so that a crash part-way cannot leave a record of a rule that no longer holds.
  await record(() => "");
  for (const [name, rule] of changed) {
    // By itself MODIFY TTL waits for the rewrite, which on a large table outlasts any start-up probe.
    for (const change of [
      `MODIFY TTL ${rule.text} SETTINGS materialize_ttl_after_modify = 0`,
      "MATERIALIZE TTL SETTINGS mutations_sync = 0",
    ]) {
      for (const statement of statementsFor(`ALTER TABLE ${name} ${change}`, layout))
        await database.run(statement);
    }
  }
  await record((rule) => rule.text);
}
