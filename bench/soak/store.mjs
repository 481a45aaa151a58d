// A ClickHouse server that can be cut off or killed: the tests' engine process, behind its HTTP interface.
import { once } from "node:events";
import { createServer } from "node:http";
import { startEngine } from "../../test/support/engine-process.mjs";

const NOT_SETTINGS = new Set(["query", "query_id", "database", "default_format", "wait_end_of_query"]);

export async function startStore(path) {
  let engine = await startEngine(path);
  let isReachable = true;

  async function answer(request) {
    const { pathname, searchParams: parameters } = new URL(request.url, "http://store");
    const bytes = Buffer.concat(await request.toArray());
    const query = parameters.get("query") ?? "";
    if (pathname === "/ping") return "Ok.\n";
    return engine.run({
      ...(/FORMAT RowBinary$/.test(query) ? { query, bytes } : { query: `${query}\n${bytes}`.trim() }),
      database: parameters.get("database") ?? "default",
      settings: [...parameters].filter(([name]) => !NOT_SETTINGS.has(name)),
      format: parameters.get("default_format") ?? "TabSeparated",
    });
  }

  const server = createServer((request, response) =>
    answer(request).then(
      (body) => response.end(body),
      ({ message }) => {
        const code = message.match(/Code: (\d+)/)?.[1] ?? "1001";
        response.writeHead(500, { "x-clickhouse-exception-code": code }).end(`${message}\n`);
      },
    ),
  );
  server.keepAliveTimeout = 30_000;
  server.on("connection", (socket) => isReachable || socket.resetAndDestroy());
  await once(server.listen(0, "127.0.0.1"), "listening");

  const store = {
    url: `http://127.0.0.1:${server.address().port}`,
    async rows(query) {
      const settings = [["output_format_json_quote_64bit_integers", "0"]];
      const body = await engine.run({ query, database: "driftwarden", settings, format: "JSONEachRow" });
      return JSON.parse(`[${Buffer.from(body).toString().trimEnd().replaceAll("\n", ",")}]`);
    },
    /** A statement that is under way still takes effect, and is never confirmed. */
    disconnect() {
      isReachable = false;
      server.closeAllConnections();
    },
    reconnect() {
      isReachable = true;
    },
    async crash() {
      store.disconnect();
      await engine.kill();
      engine = await startEngine(path);
      store.reconnect();
    },
    async stop() {
      server.close().closeAllConnections();
      await engine.kill();
    },
  };
  return store;
}
