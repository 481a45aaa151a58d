import { InputError } from "../common/errors.js";
import { overallStatus, rank } from "../common/finding.js";
import type { Skew, SkewFinding } from "../common/skew.js";
import { suggestion } from "../common/suggest.js";
import { quoted } from "../common/text.js";
import { type ColumnRoles, DEFAULT_MODEL, type ModelConfig } from "../config/model.js";
import type { Privacy } from "../config/privacy.js";
import { isAmong } from "../files/headers.js";
import { alignHeaders, readTable, type StagedTable } from "../files/read.js";
import { isPrivateColumn } from "../ingest/privacy.js";
import type { Database } from "../store/db/database.js";
import type { EmbeddedEngine } from "../store/db/engine.js";
import { matchIds } from "../store/repos/labels.js";
import {
  type ColumnPair,
  countDifferences,
  countIds,
  idsIn,
  type Side,
  type Sides,
  traitsOf,
} from "../store/repos/skew.js";
import { hashedField } from "../store/sources/category.js";
import { tableSource } from "../store/sources/source.js";
import type { Field, Table } from "../store/sources/table.js";
import { columnFinding, idFinding, type Obstacle, uncomparedFinding } from "./skew-findings.js";

/** Served rows that are saved once the offline rows' ids are known. */
interface ServedOnRequest {
  mostIds: number;
  /** Gives the path. */
  save(ids: string[]): Promise<string>;
}

export interface SkewJob {
  /** The path of the features as training computes them. */
  offline: string;
  /** What to call that file, if not by its path. */
  name?: string;
  /** The path of the features as they were served. */
  served: string | ServedOnRequest;
  /** Whether `served` is the service's export, as JSON Lines. */
  exported?: boolean;
  id: string;
  settings: Pick<ModelConfig, "read" | "columns" | "privacy">;
  /** Relative. Without it, only float32 rounding is forgiven. */
  tolerance?: number | undefined;
  onNote?: (note: string) => void;
}

/** Exported events under the offline rows' names. Answers are kept only if those rows have them too. */
function asColumns(events: Table, id: string, roles: ColumnRoles, offline: Table): Table {
  const answers = new Map([
    ["prediction", roles.prediction],
    ["score", roles.score],
    ["series", roles.series],
    ["target_time", roles.target_time],
    ["horizon", roles.horizon],
  ]);
  const fields = [...events.fields].flatMap(([key, field]): [string, Field][] => {
    const [input, answer] = [/^(?:features|attributes)\.(.+)$/s.exec(key)?.[1], answers.get(key)];
    if (input !== undefined) return [[input, field]];
    return answer !== undefined && isAmong(answer, [...offline.fields.keys()]) ? [[answer, field]] : [];
  });
  return { ...events, fields: new Map([...fields, [id, events.fields.get("id") as Field]]) };
}

function idOf({ name, fields, rows }: Table, id: string): Field {
  if (rows === 0) throw new InputError(`${name} has no rows to compare.`);
  const field = fields.get(id);
  if (field) return field;
  throw new InputError(
    `${name} has no column ${quoted(id)} to join on. ${suggestion(id, [...fields.keys()])}`.trim(),
  );
}

async function joinable(
  database: Database,
  { offline, served }: Sides<Table>,
  id: string,
): Promise<Sides<Side>> {
  const [own, theirs] = [idOf(offline, id), idOf(served, id)];
  const source = tableSource(offline, DEFAULT_MODEL.columns);
  const matched = await matchIds(database, source, own, { table: served, id: theirs, label: theirs });
  return { offline: { table: offline, id: matched.id }, served: { table: served, id: matched.labels.id } };
}

/** For each name, the two fields to compare or why there are none. */
async function pairColumns(
  database: Database,
  { offline, served }: Sides<Table>,
  names: readonly string[],
  privacy: Privacy,
): Promise<Map<string, ColumnPair | Obstacle>> {
  const pairs = new Map<string, ColumnPair | Obstacle>();
  const shared = names.flatMap((name) => {
    const [a, b] = [offline.fields.get(name), served.fields.get(name)];
    if (isPrivateColumn({ ...privacy, hash: [] }, name)) pairs.set(name, "dropped");
    else if (a && b) return [{ name, a, b }];
    else pairs.set(name, a ? "offlineOnly" : "servedOnly");
    return [];
  });
  const ofOffline = await traitsOf(
    database,
    offline,
    shared.map(({ a }) => a),
  );
  const ofServed = await traitsOf(
    database,
    served,
    shared.map(({ b }) => b),
  );
  const { key } = privacy;
  for (const [index, { name, a, b }] of shared.entries()) {
    const { hashed = false, numeric = false, size = 0 } = ofOffline[index] ?? {};
    // Rows from before a column was made private are not hashed, and must not be quoted.
    const isPlain = !hashed && key !== undefined && isPrivateColumn(privacy, name);
    if (hashed === ofServed[index]?.hashed && !isPlain)
      pairs.set(name, { offline: a, served: b, numeric, size });
    else if (key === undefined) pairs.set(name, "hashed");
    else pairs.set(name, { offline: hashedField(a, key), served: hashedField(b, key), numeric: false, size });
  }
  return pairs;
}

async function compare(
  database: Database,
  tables: Sides<Table>,
  { id, settings, tolerance }: SkewJob,
): Promise<Skew> {
  const rows = { offline: tables.offline.rows, served: tables.served.rows };
  const sides = await joinable(database, tables, id);
  const ids = await countIds(database, sides);
  if (ids.joined === 0) return { status: "no_data", rows, findings: [idFinding(id, ids)] };
  const { timestamp, version, label, latency, error, weight, ignore } = settings.columns;
  const left = [id, timestamp, version, label, latency, error, weight, ...ignore].filter(
    (name) => name !== undefined,
  );
  const names = [...new Set([...tables.offline.fields.keys(), ...tables.served.fields.keys()])];
  const pairs = await pairColumns(
    database,
    tables,
    names.filter((name) => !isAmong(name, left)),
    settings.privacy,
  );
  const compared = [...pairs].flatMap(([name, pair]) =>
    typeof pair === "string" ? [] : [{ name, ...pair }],
  );
  const differences = await countDifferences(database, sides, compared, tolerance);
  const share = ({ metrics }: SkewFinding): number => metrics.differing_share ?? 0;
  const columns = [
    ...differences.map((found, index) => columnFinding(compared[index]?.name ?? "", ids.joined, found)),
    ...[...pairs].flatMap(([name, pair]) =>
      typeof pair === "string" ? [uncomparedFinding(name, pair)] : [],
    ),
  ].sort((a, b) => rank(b.status) - rank(a.status) || share(b) - share(a));
  return { status: overallStatus(columns), rows, findings: [idFinding(id, ids), ...columns] };
}

/** Compares the offline and the served features of the same ids, row by row. */
export async function findSkew(engine: EmbeddedEngine, job: SkewJob): Promise<Skew> {
  if (job.offline === "-" && job.served === "-")
    throw new InputError("Only one file can come from standard input.");
  const { id, exported, settings } = job;
  const request = { ...settings.read, asWritten: [id, ...settings.columns.ignore] };
  const database = await engine.connect();
  const staged: StagedTable[] = [];
  const read = async (path: string, options: Parameters<typeof readTable>[2]): Promise<Table> => {
    const table = await readTable(engine, path, options);
    staged.push(table);
    for (const note of table.notes) job.onNote?.(note);
    return table;
  };
  try {
    const offline = alignHeaders(await read(job.offline, { ...request, name: job.name }), [id]);
    const path =
      typeof job.served === "string"
        ? job.served
        : await job.served.save(
            await idsIn(database, { table: offline, id: idOf(offline, id) }, job.served.mostIds),
          );
    const rows = await read(
      path,
      // How the user's file is written says nothing of the service's export.
      exported ? { ...DEFAULT_MODEL.read, name: "the served rows", asWritten: ["id"] } : request,
    );
    const served = exported ? asColumns(rows, id, settings.columns, offline) : rows;
    return await compare(
      database,
      { offline, served: alignHeaders(served, [...offline.fields.keys()]) },
      job,
    );
  } finally {
    for (const table of staged) await table.drop();
    await engine.disconnect(database);
  }
}
