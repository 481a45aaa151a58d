// Fills a store with hours of evaluated history, before the service opens it:
//   node test/ui/seed.mjs FOLDER HOURS [MODEL,...]
// It writes the baselines and driftwarden.yaml too. Needs a build.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { Baselines } from "../../dist/baselines/baselines.js";
import { registerConfigured } from "../../dist/baselines/configured.js";
import { KeyedMutex } from "../../dist/common/keyed-mutex.js";
import { createLogger } from "../../dist/common/log.js";
import { Random } from "../../dist/common/random.js";
import { floorTo, HOUR, SECOND } from "../../dist/common/time.js";
import { loadConfig } from "../../dist/config/load.js";
import { toLabelRow, toPredictionRow } from "../../dist/ingest/event.js";
import { loadPlugins } from "../../dist/plugins/load.js";
import { evaluate } from "../../dist/runtime/evaluator.js";
import { openStore } from "../../dist/store/db/store.js";
import { EventBatch, writeEvents } from "../../dist/store/repos/events.js";
import { WORLDS } from "./worlds.mjs";

const [folder, hoursText, chosen] = process.argv.slice(2);
const hours = Number(hoursText);
const worlds = [...WORLDS].filter(([model]) => chosen?.split(",").includes(model) ?? true);
const random = new Random(11);
const now = floorTo(Date.now(), SECOND);

function writeConfig() {
  const models = worlds.map(([model, world], index) => {
    const file = `train-${index}.csv`;
    const rows = Array.from({ length: 3000 }, () => {
      const { features, version: _, error: __, ...outputs } = world.event(random, Number.POSITIVE_INFINITY);
      return { ...features, ...outputs };
    });
    writeFileSync(join(folder, file), [Object.keys(rows[0]), ...rows.map(Object.values)].join("\n"));
    return [model, { baseline: file, schedule: "0 0 1 1 *", ...world.settings }];
  });
  writeFileSync(join(folder, "driftwarden.yaml"), stringify({ models: Object.fromEntries(models) }));
  return loadConfig(join(folder, "driftwarden.yaml"));
}

function eventsOf(model, world) {
  const batch = new EventBatch();
  for (let ago = hours; ago > 0; ago--) {
    const rows = Math.round(world.rows * (1 + 0.2 * Math.sin((2 * Math.PI * ago) / 24)));
    for (let row = 0; row < rows; row++) {
      const { label, ...event } = world.event(random, ago);
      const given = { id: `${ago}-${row}`, producedAt: now - ago * HOUR + Math.floor((row / rows) * HOUR) };
      batch.addPrediction(toPredictionRow({ model, ...event }, given, now));
      if (label !== undefined && ago > 2)
        batch.addLabel(toLabelRow({ model, id: given.id, label }, given, now));
    }
  }
  return batch;
}

const config = writeConfig();
const log = createLogger("error");
const store = await openStore(config.storage);
const baselines = new Baselines(store, config);
await registerConfigured(store.uploads, baselines, config, log);
const parts = {
  database: store.evaluation,
  config,
  baselines,
  log,
  plugins: await loadPlugins([]),
  mutex: new KeyedMutex(),
  onEvaluated() {},
  onFailed() {
    process.exitCode = 1;
  },
};
for (const [model, world] of worlds) {
  await writeEvents(store.ingest, [eventsOf(model, world)]);
  for (let time = now - (hours - 1) * HOUR; time <= now; time += HOUR) {
    await evaluate(parts, model, { now: time, next: time + HOUR, proceed: () => true });
  }
}
await store.close();
