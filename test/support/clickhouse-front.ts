import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll } from "vitest";
import { startEngine } from "./engine-process.mjs";
import { scratchFolder, writeScratch } from "./files.js";

const NOT_SETTINGS = new Set(
  "query query_id database user password default_format wait_end_of_query".split(" "),
);
const STATUS_BY_CODE = { 47: 404, 60: 404, 62: 400, 81: 404, 115: 404, 497: 403, 516: 403 };

const running = new Set();
afterAll(() => Promise.all([...running].map((front) => front.stop())));

function credentialsOf({ headers }, parameters) {
  if (headers.authorization) return Buffer.from(headers.authorization.slice(6), "base64").toString();
  const user = headers["x-clickhouse-user"] ?? parameters.get("user") ?? "default";
  return `${user}:${headers["x-clickhouse-key"] ?? parameters.get("password") ?? ""}`;
}

function sendError(response, text) {
  const code = text.match(/Code: (\d+)/)?.[1] ?? "1001";
  response.writeHead(STATUS_BY_CODE[code] ?? 500, { "x-clickhouse-exception-code": code }).end(`${text}\n`);
}

/**
 * ClickHouse's HTTP interface on the embedded engine, which cannot listen by itself. `tls` is
 * `{key, cert}`, `version` is what `version()` gives, and `config` is the engine's config.xml.
 */
export async function startClickHouseFront({
  username = "default",
  password = "",
  tls = undefined,
  version = undefined,
  config = undefined,
} = {}) {
  const folder = scratchFolder();
  if (config) writeScratch("config.xml", config, folder);
  const engine = await startEngine(join(folder, "data"), folder);
  const state = { reachable: true, frozen: false, delay: 0, intercept: undefined };
  const statements = [];
  const unanswered = [];

  async function handle(request, response) {
    const { pathname, searchParams: parameters } = new URL(request.url, "http://front");
    const bytes = Buffer.concat(await request.toArray());
    const body = bytes.toString();
    if (state.frozen) return unanswered.push(response);
    if (pathname === "/ping") return response.end("Ok.\n");
    if (credentialsOf(request, parameters) !== `${username}:${password}`) {
      throw new Error("Code: 516. DB::Exception: Authentication failed. (AUTHENTICATION_FAILED)");
    }
    const query = [parameters.get("query"), body].filter(Boolean).join("\n");
    statements.push((parameters.get("query") ?? body).slice(0, 1000));
    if (state.intercept?.(query, response, request)) return;
    if (state.delay > 0) await sleep(state.delay);
    const answer = await engine.run({
      query: version ? query.replaceAll("version()", `'${version}'`) : query,
      ...(/FORMAT RowBinary$/.test(parameters.get("query")) && { query: parameters.get("query"), bytes }),
      database: parameters.get("database") ?? "default",
      settings: [...parameters].filter(([name]) => !NOT_SETTINGS.has(name)),
      format: parameters.get("default_format") ?? "TabSeparated",
    });
    response.end(answer);
  }

  const listener = (request, response) =>
    handle(request, response).catch((error) => sendError(response, error.message));
  const server = tls ? createSecureServer(tls, listener) : createServer(listener);
  server.on("connection", (socket) => state.reachable || socket.resetAndDestroy());
  await once(server.listen(0, "127.0.0.1"), "listening");

  const front = {
    url: `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`,
    /** The start of each statement received over HTTP. */
    statements,
    /** Rows as objects, straight from the engine, whatever the front is doing. */
    async query(query, database = "driftwarden") {
      const settings = [["output_format_json_quote_64bit_integers", "0"]];
      const body = await engine.run({ query, database, settings, format: "JSONEachRow" });
      return JSON.parse(`[${Buffer.from(body).toString().trimEnd().replaceAll("\n", ",")}]`);
    },
    /** Unreachable, it resets every connection. A statement that is under way still takes effect. */
    setReachable(reachable) {
      state.reachable = reachable;
      if (!reachable) server.closeAllConnections();
    },
    /** Like a host that loses power: silent while frozen, and then it resets what was waiting. */
    setFrozen(frozen) {
      state.frozen = frozen;
      if (!frozen) for (const response of unanswered.splice(0)) response.destroy();
    },
    /** Slows each statement, but not /ping, like a busy server. */
    setDelay(delay) {
      state.delay = delay;
    },
    /** `handler(query, response, request)` returns something truthy if it has answered. */
    intercept(handler) {
      state.intercept = handler;
    },
    async stop() {
      running.delete(front);
      server.close().closeAllConnections();
      await engine.kill();
    },
  };
  running.add(front);
  return front;
}
