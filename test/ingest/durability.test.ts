import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/ingest/limits.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { eventually, startService } from "../support/service.js";

const timestamp = new Date().toISOString();
const events = (model, count) =>
  Array.from({ length: count }, (_, x) => ({ model, id: `e${x}`, timestamp, features: { x } }));
const chunks = (list, size) =>
  Array.from({ length: Math.ceil(list.length / size) }, (_, at) => list.slice(at * size, (at + 1) * size));
const stored = async (service, model) => (await service.get(`/v1/models/${model}`)).predictions;

describe("on the embedded store", () => {
  test("every acknowledged event survives SIGKILL, and resending the rest doubles nothing", async () => {
    const SIZE = 25;
    let service = await startService();
    for (const [life, acknowledgements] of [5, 30, 60].entries()) {
      // Each sender has a model of its own, so one's surplus cannot hide another's loss.
      const sendUntilKilled = async (model) => {
        let acknowledged = 0;
        for (const batch of chunks(events(model, 100 * SIZE), SIZE)) {
          const answer = await service.post("/v1/predictions", batch).catch(() => undefined);
          if (!answer) break;
          acknowledged += answer.body.accepted;
          if (acknowledged === acknowledgements * SIZE) service.child.kill("SIGKILL");
        }
        return { model, acknowledged };
      };
      const senders = await Promise.all(["a", "b", "c", "d"].map((name) => sendUntilKilled(name + life)));
      expect(await service.stop("SIGKILL")).toBeNull();

      service = await startService({}, { folder: service.folder });
      for (const { model, acknowledged } of senders) {
        expect([acknowledged, acknowledged + SIZE]).toContain(await stored(service, model));
        await service.post("/v1/predictions", events(model, acknowledged + SIZE).slice(acknowledged));
        expect(await stored(service, model)).toBe(acknowledged + SIZE);
      }
    }
    await service.stop();
  });

  test("resends in differently shaped batches count once", async () => {
    const service = await startService();
    const all = events("fraud", 600);
    const lines = gzipSync(
      all
        .slice(100)
        .map((event) => JSON.stringify(event))
        .join("\n"),
    );
    const answers = await Promise.all([
      ...chunks(all.slice(0, 400), 70).map((batch) => service.post("/v1/predictions", batch)),
      service.post("/v1/predictions", all[7]),
      service.post("/v1/predictions", lines, {
        "content-type": "application/x-ndjson",
        "content-encoding": "gzip",
      }),
    ]);
    answers.push(await service.post("/v1/predictions", [...all.slice(300).reverse(), all[599]]));
    expect(answers.reduce((sum, { body }) => sum + body.accepted, 0)).toBe(400 + 1 + 500 + 301);
    expect(await stored(service, "fraud")).toBe(600);
    await service.stop();
  });
});

test("with a server, requests share commits, and are told to come back when it is down or behind", async () => {
  const front = await startClickHouseFront();
  const service = await startService({ storage: { url: front.url } });
  const post = (body) => service.post("/v1/predictions", body);
  const refusal = ({ status, headers }) => [status, headers.get("retry-after")];

  front.setDelay(200);
  const answers = await Promise.all(events("shared", 100).map(post));
  front.setDelay(0);
  expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200]));
  const commits = front.statements.filter((text) => /^\s*INSERT INTO \W?predictions\b/.test(text)).length;
  expect(commits).toBeGreaterThan(0);
  expect(commits).toBeLessThan(20);
  expect(await stored(service, "shared")).toBe(100);

  front.setReachable(false);
  expect(refusal(await post(events("down", 10)))).toEqual([503, "1"]);
  front.setReachable(true);
  expect((await post(events("down", 10))).status).toBe(200);
  expect(await stored(service, "down")).toBe(10);

  // Inserts hang until released, while bodies pile up past what may wait for them.
  const held = [];
  front.intercept((query, response) => /^\s*INSERT/.test(query) && held.push(response));
  const body = JSON.stringify(events("behind", 1)).padEnd(LIMITS.bodyBytes / 2);
  const flood = Array.from({ length: LIMITS.pendingBytes / body.length + 1 }, () => post(body));
  expect(refusal(await Promise.race(flood))).toEqual([429, "1"]);
  await eventually(() => held[0]);
  front.intercept(undefined);
  for (const response of held) response.destroy();
  await Promise.all(flood);
  expect((await post(body)).status).toBe(200);
  expect(await stored(service, "behind")).toBe(1);
  await service.stop();
});
