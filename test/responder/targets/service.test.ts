import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { scratchFolder, toCsv, writeScratch } from "../../support/files.js";
import { startReceiver } from "../../support/receiver.js";
import { eventually, startService } from "../../support/service.js";
import { startAirflow } from "./support.js";

const secret = `whsec_${btoa("a signing key of thirty-two byte")}`;
const ask = async (service, model, type, body = {}) =>
  (await service.post(`/v1/models/${model}/${type}`, body)).body.id;
const settled = (service, id) =>
  eventually(async () => {
    const action = await service.get(`/v1/actions/${id}`);
    return !["starting", 404].includes(action.status) && action;
  });

test("moves reach every target in order, and a dead target delays no other", async () => {
  const mesh = await startReceiver((_request, response) => response.writeHead(503).end());
  const gone = await startReceiver((_request, response) => response.writeHead(410).end());
  const down = await startReceiver((_request, response) => response.writeHead(500).end());
  const file = join(scratchFolder(), "moves.txt");
  const plugin = writeScratch(
    "plugin.mjs",
    `import { appendFileSync } from "node:fs";
    export default { actions: {
      journal: async ({ type, version }, { options }) => appendFileSync(options.file, type + " " + version + ";"),
      failing: async (_, { options }) => { throw Object.assign(new Error("bad " + options.key), { permanent: true }); },
    } };`,
  );
  const service = await startService({
    plugins: [plugin],
    models: {
      fraud: {
        responder: { webhook: { url: mesh.url, secret }, plugin: { name: "journal", options: { file } } },
      },
      alone: {},
      refused: {
        responder: {
          webhook: { url: `${gone.url}/hunter2` },
          retrain: { type: "plugin", name: "failing", options: { key: "hunter2" } },
        },
      },
      unlucky: { responder: { webhook: { url: down.url }, dispatch_timeout: "2s" } },
    },
  });
  const promote = await ask(service, "fraud", "promote", { version: "7" });
  const fallback = await ask(service, "fraud", "fallback", { version: "6", reason: "A drill." });
  const others = [["alone"], ["refused"], ["refused", "retrain"], ["unlucky"]].map(
    async ([model, type = "fallback"]) => settled(service, await ask(service, model, type)),
  );
  expect(await Promise.all(others)).toMatchObject([
    { status: "taken" },
    { status: "failed", outcome: "The webhook did not take it in 1 attempt: the receiver answered 410." },
    { status: "failed", outcome: "The plugin failing did not take it in 1 attempt: bad [hidden]." },
    { status: "failed", outcome: expect.stringContaining("answered 500") },
  ]);
  expect(readFileSync(file, "utf8")).toBe("promote 7;fallback 6;");
  expect(new Set(mesh.requests.map(({ headers }) => headers["webhook-id"]))).toEqual(
    new Set([`msg_${promote}`]),
  );

  mesh.answer = (_request, response) => response.end();
  expect((await settled(service, fallback)).status).toBe("taken");
  expect((await settled(service, promote)).status).toBe("taken");
  const { raw, headers } = mesh.requests.at(-1);
  expect(new Webhook(secret).verify(raw, headers)).toMatchObject({
    type: "fallback.requested",
    data: {
      id: fallback,
      model: "fraud",
      reason: "A drill.",
      from_version: "7",
      to_version: "6",
      route: { mode: "fallback", versions: [{ version: "6", weight: 1 }] },
    },
  });
  expect(await service.stop()).toBe(0);
});

test("SIGKILL before, during and after an action neither loses it nor starts a second retrain", async () => {
  const airflows = {
    before: await startAirflow(3),
    during: await startAirflow(3),
    after: await startAirflow(2),
  };
  const mesh = await startReceiver(() => {});
  const file = join(scratchFolder(), "moves.txt");
  const plugin = writeScratch(
    "plugin.mjs",
    `import { appendFileSync } from "node:fs";
    export default { actions: { journal: async ({ type }) => appendFileSync(${JSON.stringify(file)}, type + ";") } };`,
  );
  const csv = toCsv(Array.from({ length: 200 }, (_, index) => ({ amount: index })));
  const baseline = writeScratch("train.csv", csv);
  const config = {
    server: { public_url: "https://monitor.example.com/ml" },
    plugins: [plugin],
    models: {
      before: { baseline, responder: { retrain: airflows.before.config } },
      during: { responder: { retrain: airflows.during.config } },
      after: { responder: { retrain: airflows.after.config } },
      moving: { responder: { webhook: { url: mesh.url }, plugin: { name: "journal" } } },
    },
  };
  const working = airflows.before.answer;
  airflows.before.answer = () => {};
  airflows.during.afterCreating = () => {};

  const first = await startService(config);
  await ask(first, "moving", "promote", { version: "7" });
  const fallback = await ask(first, "moving", "fallback");
  const ids = await Promise.all(Object.keys(airflows).map((model) => ask(first, model, "retrain")));
  await settled(first, ids[2]);
  await eventually(() => airflows.during.runs.size === 1 && readFileSync(file, "utf8").includes("fallback"));
  await first.stop("SIGKILL");
  expect(airflows.before.runs.size).toBe(0);

  airflows.before.answer = working;
  mesh.answer = (_request, response) => response.end();
  const second = await startService(config, { folder: first.folder });
  for (const id of [...ids, fallback]) expect((await settled(second, id)).status).toBe("taken");
  expect(Object.values(airflows).map(({ runs }) => [...runs.keys()])).toEqual(
    ids.map((id) => [`driftwarden_${id}`]),
  );
  expect(airflows.during.requests.at(-1).method).toBe("GET");
  expect(airflows.after.requests).toHaveLength(1);
  // The plugin had taken the promotion while the webhook hung, and is not told of it again.
  expect(readFileSync(file, "utf8")).toMatch(/^promote;(fallback;)+$/);

  const [id] = ids;
  expect(airflows.before.runs.get(`driftwarden_${id}`).conf).toMatchObject({
    id,
    model: "before",
    features: [],
    data: { from: expect.any(String), exclude: [] },
    baseline: { source: "train.csv", rows: 200, sha256: createHash("sha256").update(csv).digest("hex") },
    links: {
      export: `https://monitor.example.com/ml/v1/models/before/export?action=${id}`,
      outcome: `https://monitor.example.com/ml/v1/actions/${id}/outcome`,
    },
  });
  await second.stop();
});
