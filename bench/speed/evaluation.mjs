// A scheduled evaluation of a 24-hour window, with the same new rows however many the window holds.
import { join } from "node:path";
import { Baselines } from "../../dist/baselines/baselines.js";
import { KeyedMutex } from "../../dist/common/keyed-mutex.js";
import { createLogger } from "../../dist/common/log.js";
import { DAY, floorTo, HOUR, MINUTE } from "../../dist/common/time.js";
import { configSchema } from "../../dist/config/schema.js";
import { loadPlugins } from "../../dist/plugins/load.js";
import { evaluate } from "../../dist/runtime/evaluator.js";
import { raw, sql } from "../../dist/store/db/sql.js";
import { openStore } from "../../dist/store/db/store.js";
import { summarise } from "../../dist/store/measure/summarise.js";
import { eventSource } from "../../dist/store/sources/event-source.js";
import { median, range, repeated, round, seconds, writeBaseline } from "./support.mjs";

const FEATURES = 20;
const NEW_ROWS = 5_000;
const MINUTES = 9;

/** Written by the engine itself, evenly over a span: ingestion is measured elsewhere. */
async function fill(database, model, rows, start, length) {
  const pairs = (numeric, value) =>
    raw(
      range(FEATURES)
        .filter((index) => (index % 4 !== 3) === numeric)
        .map((index) => `'f${index}', ${value(index)}`)
        .join(),
    );
  const time = sql`fromUnixTimestamp64Milli(toInt64(${start} + intDiv(number * ${length}, ${rows})))`;
  await database.run(sql`
    INSERT INTO predictions (model, version, id, ts, numbers, texts, latency_ms)
    SELECT ${model}, '1', toString(number), ${time}, map(${pairs(true, (index) => `round(randNormal(${index}, 1), 4)`)}),
      map(${pairs(false, (index) => `['north', 'south', 'east', 'west', 'centre', 'coast', 'hills', 'abroad'][1 + rand(${index}) % 8]`)}),
      round(randNormal(40, 5))
    FROM numbers(${rows})`);
  await database.run(sql`
    INSERT INTO arrivals (model, version, second, writes)
    SELECT ${model}, '1', toDateTime(${time}) AS second, count() FROM numbers(${rows}) GROUP BY second`);
}

export async function evaluation({ folder }) {
  const sizes = { small: 1_000_000, large: 10_000_000 };
  const models = { small: { window: "24h" }, large: { window: "24h" } };
  const config = configSchema.parse({ storage: { path: join(folder, "evaluation") }, models });
  const store = await openStore(config.storage);
  const baselines = new Baselines(store, config);
  const parts = {
    database: store.evaluation,
    config,
    baselines,
    plugins: await loadPlugins([]),
    mutex: new KeyedMutex(),
    log: createLogger("error"),
    onEvaluated() {},
    onFailed(model) {
      throw new Error(`The evaluation of ${model} failed`);
    },
  };
  const start = floorTo(Date.now(), HOUR) - 25 * MINUTE;
  const tick = (model, minute) => {
    const now = start + minute * MINUTE;
    return seconds(() => evaluate(parts, model, { now, next: now + MINUTE, proceed: () => true }));
  };
  const results = {};
  const path = writeBaseline(folder, FEATURES);
  for (const [model, rows] of Object.entries(sizes)) {
    const { baseline } = await baselines.register(
      { model, version: "", path, origin: "config", roles: {} },
      start,
    );
    await fill(store.ingest, model, rows, start - DAY, DAY);
    await store.ingest.run(sql`OPTIMIZE TABLE predictions`);
    const first = await tick(model, 0);
    const later = await repeated(MINUTES, async (minute) => {
      await fill(store.ingest, model, NEW_ROWS, start + minute * MINUTE, MINUTE);
      return tick(model, minute + 1);
    });
    const { plan } = await baselines.profile(store.evaluation, baseline);
    const whole = await seconds(() => summarise(store.evaluation, plan, eventSource(model)));
    results[rows] = {
      first_seconds: round(first),
      seconds: round(median(later)),
      slowest: round(Math.max(...later)),
      recomputing_seconds: round(whole),
      times_faster: round(whole / median(later)),
    };
  }
  await store.close();
  return { ...results, large_over_small: round(results[sizes.large].seconds / results[sizes.small].seconds) };
}
