import { execFile } from "node:child_process";
import { chownSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import pg from "pg";
import { freePort } from "../../scripts/free-port.mjs";
import { findProgram, startProgram } from "./programs.js";
import { eventually } from "./service.js";

export const NO_POSTGRES = findProgram("initdb") ? undefined : "PostgreSQL's initdb is not on PATH";

/** It refuses to run as root. */
const NOBODY = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;

export async function startPostgres() {
  const folder = mkdtempSync(join(tmpdir(), "driftwarden-postgres-"));
  if (NOBODY) chownSync(folder, NOBODY.uid, NOBODY.gid);
  const options = { ...NOBODY, cwd: folder };
  const setUp = ["-D", folder, "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"];
  await promisify(execFile)(findProgram("initdb"), setUp, options);
  const port = await freePort();
  const args = ["-D", folder, "-h", "127.0.0.1", "-p", port, "-k", "", "-F"];
  const stop = startProgram("postgres", args, options, "SIGQUIT");
  const url = `postgres://tester:hidden-password@127.0.0.1:${port}/postgres`;
  const client = await eventually(() => {
    const attempt = new pg.Client(url).on("error", () => {});
    return attempt.connect().then(
      () => attempt,
      () => undefined,
    );
  });
  return {
    url,
    query: (text) => client.query(text),
    insert: (table, rows) =>
      client.query(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [
        JSON.stringify(rows),
      ]),
    async stop() {
      await client.end();
      await stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
