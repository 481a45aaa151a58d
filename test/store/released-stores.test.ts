import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { configSchema } from "../../src/config/schema.js";
import { identifier, sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { scratchFolder } from "../support/files.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const STORES = resolve(import.meta.dirname, "../fixtures/stores");

/** Their rows expire within weeks whatever the retention, so a fixture's are only required to be readable. */
const SHORT_LIVED = ["history", "kserve_halves", "label_sweeps", "profiles", "summaries"];

test.for(readdirSync(STORES))(
  "a store written by %s opens whole, and goes on being evaluated",
  async (name) => {
    const {
      settings,
      tables,
      answers,
      undelivered = [],
    } = JSON.parse(readFileSync(join(STORES, name, "expected.json"), "utf8"));
    const folder = scratchFolder();
    execFileSync("tar", ["-xzf", join(STORES, name, "store.tar.gz"), "-C", folder]);

    const store = await openStore(
      configSchema.parse({ storage: { ...settings.storage, path: join(folder, "data") } }).storage,
    );
    for (const [table, rows] of Object.entries(tables)) {
      const found = await store.queries.rows(sql`SELECT * FROM ${identifier(table)} SETTINGS final = 1`);
      if (!SHORT_LIVED.includes(table)) expect(found.length, table).toBeGreaterThanOrEqual(rows);
    }
    await store.close();

    const receiver = await startReceiver();
    const channels = Object.fromEntries(
      Object.keys(settings.channels).map((channel) => [channel, { type: "webhook", url: receiver.url }]),
    );
    const alert = { for: "0s", resolve_after: "0s" };
    const models = { fraud: { ...settings.models.fraud, catch_up: 0, window: "30s", alert } };
    const service = await startService({ ...settings, channels, models }, { folder });
    for (const [path, expected] of Object.entries(answers)) {
      const answer = await service.get(path);
      for (const [key, value] of Object.entries(expected)) {
        if (!Array.isArray(value)) expect(answer, path).toMatchObject({ [key]: value });
        else
          for (const record of value)
            expect(answer[key], path).toContainEqual(expect.objectContaining(record));
      }
    }
    await eventually(async () => (await service.get("/metrics")).includes('{model="fraud",outcome="ok"}'));

    const arrived = (id) => receiver.requests.find(({ headers }) => headers["webhook-id"] === id);
    await eventually(() => undelivered.every(arrived));

    // The feed is mended, and the alert that the earlier release raised is the one that resolves.
    const [{ id: alertId }] = answers["/v1/alerts"].alerts;
    const [{ id: incidentId }] = answers["/v1/incidents"].incidents;
    expect((await service.get(`/v1/incidents/${incidentId}`)).state).toBe("open");
    const mended = Array.from({ length: 120 }, (_, row) => ({
      model: "fraud",
      version: "7",
      features: { amount: row % 9, town: "abc"[row % 3] },
      prediction: row % 2,
    }));
    await service.post("/v1/predictions", mended);
    const isResolved = ({ body }) =>
      body.type === "alert.resolved" && body.data.alerts.some(({ id }) => id === alertId);
    await eventually(() => receiver.requests.filter(isResolved).length === Object.keys(channels).length);
    const threads = receiver.requests.filter(isResolved).map(({ body }) => body.data.thread);
    for (const id of undelivered) expect(threads).toContain(arrived(id).body.data.thread);
    expect(await service.stop()).toBe(0);
  },
);
