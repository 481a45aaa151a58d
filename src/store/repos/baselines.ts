import type { ColumnRoles } from "../../config/model.js";
import { decode, encode } from "../../summary/codec.js";
import type { Profile } from "../../summary/profile.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import type { Table } from "../sources/table.js";
import { textField } from "../sources/values.js";

export interface Baseline {
  model: string;
  /** '' when it serves every version that has none of its own. */
  version: string;
  registered_at: number;
  /** Identifies the stored rows. */
  content: string;
  origin: "config" | "api";
  /** The file's name. */
  source: string;
  rows: number;
  sha256: string;
  header: string[];
  /** Roles given with the file, which win over the configured ones. */
  roles: Partial<ColumnRoles>;
  /** With 0, its lists, text and times are categories. */
  format: number;
}

const CELLS_PER_PAGE = 1_000_000;
/** A row takes about as much memory as this many cells, besides its own. */
const ROW_CELLS = 10;

/** Copies a file's rows into the store, in pages, because the two may be different engines. */
export async function copyRows(from: Database, table: Table, to: Database, content: string): Promise<void> {
  const cells = [...table.fields.values()].map(({ text }) => text);
  const pageRows = Math.ceil(CELLS_PER_PAGE / (cells.length + ROW_CELLS));
  for (let first = 0; first < table.rows; first += pageRows) {
    const page = await from.rows<object>(sql`
      SELECT ${content} AS content, place AS position, cells
      FROM (SELECT ${table.position} AS place, ${cells} AS cells FROM ${table.from})
      WHERE place >= ${first} AND place < ${first + pageRows}`);
    await to.insert(
      "baseline_rows",
      page.map((row) => JSON.stringify(row)),
    );
  }
}

export function baselineTable({ source, content, rows, header }: Baseline): Table {
  return {
    name: source,
    from: sql`(SELECT position, cells FROM baseline_rows FINAL WHERE content = ${content})`,
    rows,
    position: sql`position`,
    fields: new Map(header.map((name, index) => [name, textField(sql`cells[${index + 1}]`)])),
  };
}

export async function saveBaseline(database: Database, baseline: Baseline): Promise<void> {
  await database.insert("baselines", [
    JSON.stringify({ ...baseline, roles: JSON.stringify(baseline.roles) }),
  ]);
}

type Stored = [
  string,
  string,
  number,
  string,
  Baseline["origin"],
  string,
  number,
  string,
  string[],
  string,
  number,
];

/** Every registration, newest first. */
export async function listBaselines(database: Database, model?: string): Promise<Baseline[]> {
  const statement = (key: Sql, chosen: Sql): Sql => sql`
    SELECT ${key} model, version, toUnixTimestamp64Milli(registered_at), content, origin, source, rows, sha256,
      header, roles, format
    FROM baselines FINAL WHERE ${chosen} ORDER BY registered_at DESC`;
  const found = await (model === undefined
    ? database.tuples<Stored>(statement(sql``, sql`1`))
    : database.sharedTuples<Stored>([model], (models) =>
        statement(sql`model AS asked,`, sql`model IN ${models}`),
      ));
  return found.map(
    ([model, version, registered_at, content, origin, source, rows, sha256, header, roles, format]) => ({
      model,
      version,
      registered_at,
      content,
      origin,
      source,
      rows,
      sha256,
      header,
      roles: JSON.parse(roles),
      format,
    }),
  );
}

export async function loadProfile(database: Database, key: string): Promise<Profile | undefined> {
  const [row] = await database.tuples<[string]>(sql`SELECT body FROM profiles WHERE key = ${key} LIMIT 1`);
  if (!row) return undefined;
  // Release 0.1.0 stored the seasonality under this name.
  const { rhythm, ...profile } = decode<Profile & { rhythm?: Profile["seasonality"] }>(row[0]);
  return rhythm ? { ...profile, seasonality: rhythm } : profile;
}

export async function saveProfile(database: Database, key: string, profile: Profile): Promise<void> {
  await database.insert("profiles", [JSON.stringify({ key, body: encode(profile) })]);
}
