import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { expect, it, onTestFinished, vi } from "vitest";
import { Client } from "../../src/client/index.js";

/**
 * The Python client passes the same. Each character is a version. `serve` picks and logs one call after
 * another, `pick` and `log` do half of that, `wait` is in seconds, and `opened` is what has been reported.
 */
const SCENARIOS = JSON.parse(
  readFileSync(new URL("../../clients/python/tests/breaker-scenarios.json", import.meta.url), "utf8"),
);

/** A client with a clock to move, whose service gives `route` once at most and is then unreachable. */
async function connect(options, route = null) {
  const server = createServer((request, response) => {
    if (route && request.headers.prefer === "fallback") response.end(JSON.stringify(route));
    else request.socket.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const errors = [];
  const client = new Client({
    url: `http://127.0.0.1:${server.address().port}`,
    model: "fraud",
    routeIntervalMs: 5,
    onError: (error) => errors.push(error.message),
    ...options,
  });
  const clock = { now: 0 };
  const spy = vi.spyOn(performance, "now").mockImplementation(() => clock.now);
  onTestFinished(async () => {
    spy.mockRestore();
    await client.close(0);
    server.close().closeAllConnections();
  });
  if (route) await vi.waitUntil(() => client.pickVersion("a", "none") !== "none", 20_000);
  route = null;
  client.pickVersion("a", "none");
  await vi.waitUntil(() => errors.some((error) => error.includes("refresh the route")), 20_000);
  return { client, clock, errors };
}

it.each(SCENARIOS)("$name", async ({ options, route, steps }) => {
  const { client, clock, errors } = await connect(
    {
      fallbackVersion: options.fallback_version,
      circuitBreaker: options.circuit_breaker,
      breakerFailures: options.breaker_failures,
      breakerCooldownMs: options.breaker_cooldown && options.breaker_cooldown * 1000,
    },
    route,
  );
  for (const [index, { wait = 0, serve, failing, pick, log = "", fields, opened }] of steps.entries()) {
    clock.now += wait * 1000;
    for (const version of log) client.logPrediction({ version, ...fields });
    const expected = serve ?? pick ?? "";
    const picks = [...expected].map(() => {
      const version = client.pickVersion("a", "7");
      if (serve)
        client.logPrediction({ version, error: failing.includes(version) ? new Error("down") : null });
      return version;
    });
    expect(picks.join(""), `step ${index}`).toBe(expected);
    if (opened !== undefined)
      expect(errors.filter((error) => error.includes("circuit"))).toEqual(
        [...opened].map((version) => `Opened the circuit of fraud version ${version}: its calls are failing`),
      );
  }
});

it("serves the pod's fallback when the service falls back and knows no version", async () => {
  const { client } = await connect({ fallbackVersion: "6" }, { mode: "fallback", versions: [] });
  expect(client.pickVersion("a", "7")).toBe("6");
});

it("keeps the pod's fallback for its own model", async () => {
  const { client } = await connect({ fallbackVersion: "6", breakerFailures: 1 });
  client.logPrediction({ model: "churn", version: client.pickVersion("a", "7", "churn"), error: "down" });
  expect([client.pickVersion("a", "7", "churn"), client.pickVersion("a", "7")]).toEqual(["7", "7"]);
});

it("counts a failure whose event is dropped, against the client's own version", async () => {
  const { client } = await connect({ version: "7", fallbackVersion: "6", breakerFailures: 1 });
  client.pickVersion("a", "7");
  client.logPrediction({ features: { call: () => 1 }, error: "down" });
  expect([client.counters().dropped, client.pickVersion("a", "7")]).toEqual([1, "6"]);
});

it("lets one of many concurrent requests probe", async () => {
  const { client, clock } = await connect({ fallbackVersion: "6" });
  const burst = () =>
    Promise.all(
      Array.from({ length: 50 }, async (_, id) => {
        const version = client.pickVersion(id, "7");
        await new Promise(setImmediate);
        client.logPrediction({ id, version, error: version === "7" ? "down" : null });
        return version;
      }),
    ).then((picks) => picks.filter((version) => version === "7").length);
  expect([await burst(), await burst()]).toEqual([50, 0]);
  clock.now += 10_000;
  expect([await burst(), await burst()]).toEqual([1, 0]);
});

it.each([
  [{ breakerFailures: 0 }, "breakerFailures must be a positive number"],
  [{ breakerFailures: 2.5 }, "breakerFailures must be a whole number"],
  [{ breakerCooldownMs: -1 }, "breakerCooldownMs must be a positive number"],
  [{ fallbackVersion: 6 }, "fallbackVersion must be a version's name"],
  [{ fallbackVersion: "" }, "fallbackVersion must be a version's name"],
  [{ circuitBreaker: "no" }, "circuitBreaker must be true or false"],
])("refuses %o", async (options, message) => {
  expect(() => new Client({ url: "http://127.0.0.1", ...options })).toThrow(message);
});
