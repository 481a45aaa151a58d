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
    const { settings, tables, answers } = JSON.parse(
      readFileSync(join(STORES, name, "expected.json"), "utf8"),
    );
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

    const channels = { ops: { type: "webhook", url: (await startReceiver()).url } };
    const models = { fraud: { ...settings.models.fraud, catch_up: 0 } };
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
    expect(await service.stop()).toBe(0);
  },
);
