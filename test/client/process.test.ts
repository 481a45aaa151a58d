import { execFile } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { gunzipSync } from "node:zlib";
import { expect, it, onTestFinished } from "vitest";

const root = resolve(import.meta.dirname, "../..");

/** Runs a program that imports the built package. Unless `answer` is given, the service hangs. */
async function runPod(code, { answer, flushTimeoutMs = 3_600_000 } = {}) {
  const received = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    if (request.method === "POST") received.push(JSON.parse(gunzipSync(body).toString()).id);
    answer?.(response, received.length);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const options = { url, model: "fraud", flushIntervalMs: 3.6e6, requestTimeoutMs: 3.6e6, flushTimeoutMs };
  const program = `import { Client } from "driftwarden/client";
    const options = ${JSON.stringify(options)};
    const client = new Client(options);
    ${code}`;
  const args = ["--input-type=module", "--eval", program];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
    cwd: root,
    timeout: 30_000,
  });
  expect(stderr).toBe("");
  return { received, stdout };
}

it("imports only itself and Node's built-in modules", () => {
  const folder = join(root, "src/client");
  const source = readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));
  const imported = [...source.join("").matchAll(/\b(?:from|import|require)\s*\(?"([^"]+)"/g)].map(
    (x) => x[1],
  );
  expect(imported).toContain("node:http");
  expect(imported.filter((name) => !/^(node:|\.\/\w+\.js$)/.test(name))).toEqual([]);
});

it("loads no engine and takes no signals", async () => {
  const { stdout } = await runPod(`
    for (let i = 0; i < 20; i++) new Client(options);
    const native = process.report.getReport().sharedObjects.filter((path) => /chdb|\\.node$/.test(path));
    console.log(JSON.stringify([native, process.eventNames().filter((name) => /^SIG/.test(String(name)))]));`);
  expect(JSON.parse(stdout)).toEqual([[], []]);
});

it("flushes on exit, retrying, and then lets the process end", async () => {
  const answer = (response, count) => response.writeHead(count < 2 ? 503 : 200).end('{"accepted": 1}');
  const { received } = await runPod(`client.logPrediction({ id: "last" }); client.pickVersion(1, "6");`, {
    answer,
  });
  expect(received).toEqual(["last", "last"]);
});

it("exits although the service hangs", async () => {
  const code = `client.logPrediction({}); client.pickVersion(1, "6");
    process.on("exit", () => console.log(JSON.stringify(client.counters())));`;
  const { stdout } = await runPod(code, { flushTimeoutMs: 200 });
  expect(JSON.parse(stdout)).toEqual({ sent: 0, rejected: 0, dropped: 1, buffered: 0 });
});
