import { statSync, utimesSync, writeFileSync } from "node:fs";
import { afterAll, expect, test, vi } from "vitest";
import { Baselines } from "../../src/baselines/baselines.js";
import { registerConfigured } from "../../src/baselines/configured.js";
import { configSchema } from "../../src/config/schema.js";
import { openStore } from "../../src/store/db/store.js";
import { listBaselines } from "../../src/store/repos/baselines.js";
import { scratchFolder, writeScratch } from "../support/files.js";

const store = await openStore(configSchema.parse({ storage: { path: scratchFolder() } }).storage);
afterAll(() => store.close());

test("a start reads a baseline again only if its bytes or the model's settings have changed", async () => {
  const text = "x;y\n1,5;a\n2,5;b\n";
  const baseline = writeScratch("train.csv", text);
  const start = async (settings = {}) => {
    const config = configSchema.parse({
      models: { m: { baseline, columns: { label: "absent" }, ...settings } },
    });
    const [baselines, notes] = [new Baselines(store, config), []];
    const register = vi.spyOn(baselines, "register");
    await registerConfigured(store.uploads, baselines, config, { warn: (_, note) => notes.push(note) });
    return {
      read: register.mock.calls.length > 0,
      notes,
      stored: (await listBaselines(store.uploads)).length,
    };
  };
  const first = await start();
  expect(first).toMatchObject({
    read: true,
    notes: expect.arrayContaining([expect.stringContaining("absent")]),
  });
  expect(await start()).toEqual({ ...first, read: false });
  writeFileSync(baseline, text);
  expect(await start()).toEqual({ ...first, read: false });

  const { atime, mtime } = statSync(baseline);
  writeFileSync(baseline, text.replace("2,5", "3,5"));
  utimesSync(baseline, atime, mtime);
  expect(await start()).toMatchObject({ read: true, stored: 2 });
  await expect(start({ rules: { odd: { expression: "z > 1" } } })).rejects.toThrow("models.m.rules");
});
