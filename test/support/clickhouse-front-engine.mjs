// The engine behind clickhouse-front.ts. It has a process of its own, because a process can open only
// one data directory, and the test may need its own.
import { rmSync, writeFileSync } from "node:fs";
import { Session } from "chdb";

const [path] = process.argv.slice(2);
const anchor = new Session(path);
/** Idle sessions, by the database and settings that they were given: neither can reach another request. */
const idle = new Map();

const quote = (text) => `'${text.replace(/[\\']/g, "\\$&")}'`;

async function run({ query, database, settings, format }) {
  const key = JSON.stringify([database, settings]);
  if (!idle.has(key)) idle.set(key, []);
  let session = idle.get(key).pop();
  let reusable = false;
  try {
    if (!session) {
      session = new Session(path);
      await session.queryAsync(`USE \`${database}\``);
      for (const [name, value] of settings) await session.queryAsync(`SET \`${name}\` = ${quote(value)}`);
    }
    reusable = !/^\s*(SET|USE)\b/i.test(query);
    return Buffer.from((await session.queryAsync(query, { format })).bytes());
  } finally {
    if (reusable) idle.get(key).push(session);
    else session?.close();
  }
}

/** This engine takes binary rows only from a file. */
async function runWithBytes(id, { query, bytes, ...request }) {
  const file = `${path}-insert-${id}`;
  try {
    writeFileSync(file, bytes);
    return await run({
      ...request,
      query: query.replace(/^INSERT INTO \S+/, `$& FROM INFILE ${quote(file)}`),
    });
  } finally {
    rmSync(file, { force: true });
  }
}

process.on("message", ({ id, ...request }) =>
  (request.bytes ? runWithBytes(id, request) : run(request)).then(
    (body) => process.send({ id, body }),
    (error) => process.send({ id, error: error.message }),
  ),
);
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
anchor.query("SELECT 1");
process.send({ id: 0 });
