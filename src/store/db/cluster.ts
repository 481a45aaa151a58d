import { identifier, raw, type Sql, sql } from "./sql.js";

export interface Layout {
  database: string;
  cluster?: string | undefined;
}

export const CLUSTER_SETTINGS = {
  // An insert is confirmed once most replicas of each shard have it, and every later read sees it.
  // That is what keeps an `arrivals` stamp from being seen before its rows.
  distributed_foreground_insert: 1,
  insert_quorum: "auto",
  // Sequential consistency does not hold while quorum inserts overlap.
  insert_quorum_parallel: 0,
  select_sequential_consistency: "1",
  // Right for any subquery, whether or not it follows the sharding key.
  distributed_product_mode: "global",
  // A missing shard must fail the read, not thin it out.
  skip_unavailable_shards: 0,
} as const;

/**
 * FINAL collapses rows within a shard only, so a key must send every copy of a row to the same one.
 * Tables that are not named here are small, and whole on every node.
 */
const SHARDING_KEYS = new Map([
  ["predictions", "cityHash64(model, id)"],
  ["labels", "cityHash64(model, id)"],
]);

/** Two equal blocks of counts are both real, and newer servers ignore `insert_deduplicate`. */
const KEEP_EQUAL_BLOCKS = sql`replicated_deduplication_window = 0`;

const CREATE =
  /^CREATE TABLE IF NOT EXISTS (\w+)\s*(\(.*\))\s*ENGINE = (\w*MergeTree)(?:\(((?:[^()]|\([^()]*\))*)\))?(.*?)(?:\sSETTINGS\s(.*))?$/s;
const ALTER = /^ALTER TABLE (\w+)\s+(.*)$/s;

export function onCluster(cluster: string | undefined): Sql {
  return cluster === undefined ? sql`` : sql` ON CLUSTER ${cluster}`;
}

function target(table: string, { database, cluster }: Layout): Sql {
  return sql`${identifier(database)}.${identifier(table)}${onCluster(cluster)}`;
}

function create(match: string[], layout: Layout, cluster: string): Sql[] {
  const [, table = "", columns = "", engine, parameters, clauses = "", settings] = match;
  const key = SHARDING_KEYS.get(table);
  const stored = key ? `${table}_local` : table;
  const path = `/clickhouse/tables/${cluster}/${key ? "{shard}" : "all"}/${layout.database}/${stored}`;
  const replica = key ? "{replica}" : "{shard}-{replica}";
  const replicated = sql`CREATE TABLE IF NOT EXISTS ${target(stored, layout)} ${raw(columns)}
ENGINE = ${raw(`Replicated${engine}`)}(${path}, ${replica}${raw(parameters ? `, ${parameters}` : "")})${raw(clauses)}
SETTINGS ${raw(settings ? `${settings}, ` : "")}${KEEP_EQUAL_BLOCKS}`;
  if (!key) return [replicated];
  return [
    replicated,
    sql`CREATE TABLE IF NOT EXISTS ${target(table, layout)} ${raw(columns)}
ENGINE = Distributed(${cluster}, ${layout.database}, ${stored}, ${raw(key)})`,
  ];
}

function alter([, table = "", change = ""]: string[], layout: Layout): Sql[] {
  const changesColumns = /^(ADD|DROP|MODIFY|RENAME) COLUMN\b/.test(change);
  const tables = SHARDING_KEYS.has(table) ? [`${table}_local`, ...(changesColumns ? [table] : [])] : [table];
  // The table in front of the shards has no sorting key.
  const inFront = SHARDING_KEYS.has(table) ? change.replace(/, MODIFY ORDER BY .*/s, "") : change;
  return tables.map(
    (each) => sql`ALTER TABLE ${target(each, layout)} ${raw(each === table ? inFront : change)}`,
  );
}

/** What a statement of this program's, written for one node, becomes under `layout`. */
export function statementsFor(statement: string, layout: Layout): Sql[] {
  if (layout.cluster === undefined) return [raw(statement)];
  const [created, altered] = [CREATE, ALTER].map((form) => form.exec(statement.trim()));
  if (created) return create(created, layout, layout.cluster);
  if (altered) return alter(altered, layout);
  throw new Error(`This statement has no form for a cluster: ${statement.trim()}`);
}
