import { groupBy } from "../../common/collections.js";
import type { Database } from "../db/database.js";
import { during, join, raw, sql } from "../db/sql.js";

interface Row {
  model: string;
  id: string;
  /** Labels have neither. */
  ts?: number;
  version?: string;
  import_id?: string;
}

const keyOf = ({ id, ts = 0, version = "" }: Row): string => JSON.stringify([id, ts, version]);

/** By position, the import that each row came by if it is stored already under another; '' for none. */
export async function earlierOwners(
  database: Database,
  table: "predictions" | "labels",
  rows: readonly Row[],
): Promise<[number, string][]> {
  const changed = new Map<Row, string>();
  for (const [model, own] of groupBy(rows, (row) => row.model)) {
    const times = own.map(({ ts = 0 }) => ts).sort((a, b) => a - b);
    const span = { start: times[0] ?? 0, end: (times.at(-1) ?? 0) + 1 };
    const [identity, near] =
      table === "labels"
        ? [sql`id`, sql`1`]
        : [sql`id, toUnixTimestamp64Milli(ts) AS time, version`, during(span)];
    const stored = await database.tuples<[owner: string, id: string, ts?: number, version?: string]>(sql`
      SELECT import_id, ${identity} FROM ${raw(table)} FINAL
      WHERE model = ${model} AND ${near} AND id IN (${join(own.map(({ id }) => id))})`);
    const owners = new Map(
      stored.map(([owner, id, ts, version]) => [keyOf({ model, id, ts, version }), owner]),
    );
    for (const row of own) {
      const owner = owners.get(keyOf(row));
      if (owner !== undefined && owner !== row.import_id) changed.set(row, owner);
    }
  }
  return rows.flatMap((row, at): [number, string][] => {
    const owner = changed.get(row);
    return owner === undefined ? [] : [[at, owner]];
  });
}
