// Stores that are filled and evaluated in this process, for a service to carry on from.
import { Baselines } from "../../dist/baselines/baselines.js";
import { registerConfigured } from "../../dist/baselines/configured.js";
import { KeyedMutex } from "../../dist/common/keyed-mutex.js";
import { createLogger } from "../../dist/common/log.js";
import { MINUTE } from "../../dist/common/time.js";
import { configSchema } from "../../dist/config/schema.js";
import { loadPlugins } from "../../dist/plugins/load.js";
import { evaluate } from "../../dist/runtime/evaluator.js";
import { ModelLocks } from "../../dist/runtime/model-locks.js";
import { raw, sql } from "../../dist/store/db/sql.js";
import { openStore } from "../../dist/store/db/store.js";
import { range, WORDS } from "./support.mjs";

/** Opens a store with the config's baselines in it. Close its `store` when done. */
export async function openEvaluator(settings) {
  const config = configSchema.parse(settings);
  const store = await openStore(config.storage);
  const [baselines, log] = [new Baselines(store, config), createLogger("error")];
  await registerConfigured(store.uploads, baselines, config, log);
  const parts = {
    database: store.evaluation,
    deletions: store.deletions,
    config,
    baselines,
    plugins: await loadPlugins([]),
    mutex: new KeyedMutex(),
    locks: new ModelLocks(),
    log,
    onEvaluated() {},
    onFailed(model) {
      throw new Error(`The evaluation of ${model} failed`);
    },
  };
  const tick = (model, now) => evaluate(parts, model, { now, next: now + MINUTE, proceed: () => true });
  return { ...parts, store, tick };
}

/** Written by the engine itself, evenly over a span: ingestion is measured elsewhere. */
export async function fill(database, { model, features, rows, start, length, labelled = false }) {
  const pairs = (numeric, value) =>
    raw(
      range(features)
        .filter((index) => (index % 4 !== 3) === numeric)
        .map((index) => `'f${index}', ${value(index)}`)
        .join(),
    );
  const time = sql`fromUnixTimestamp64Milli(toInt64(${start} + intDiv(number * ${length}, ${rows})))`;
  const [id, received] = [sql`hex(cityHash64(${time}, number))`, sql`least(now(), toDateTime(${time}))`];
  const isYes = sql`cityHash64(number, 1) % 2`;
  await database.run(sql`
    INSERT INTO predictions (model, version, id, ts, numbers, texts, latency_ms, prediction, received_at)
    SELECT ${model}, '1', ${id}, ${time}, map(${pairs(true, (index) => `round(randNormal(${index}, 1), 4)`)}),
      map(${pairs(false, (index) => `${sql`${WORDS}`.text}[1 + rand(${index}) % ${WORDS.length}]`)}),
      round(randNormal(40, 5)), if(${isYes}, 'yes', 'no'), ${received}
    FROM numbers(${rows})`);
  await database.run(sql`
    INSERT INTO arrivals (model, version, second, writes, received_at)
    SELECT ${model}, '1', toDateTime(${time}) AS second, count(), least(now(), second)
    FROM numbers(${rows}) GROUP BY second`);
  if (!labelled) return;
  await database.run(sql`
    INSERT INTO labels (model, id, label, labelled_at, received_at)
    SELECT ${model}, ${id}, if(${isYes} != (rand() % 10 = 0), 'yes', 'no'), ${time}, ${received} FROM numbers(${rows})`);
}
