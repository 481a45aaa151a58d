// A scheduled evaluation of a 24-hour window, with the same new rows however many the window holds.
import { join } from "node:path";
import { DAY, floorTo, HOUR, MINUTE } from "../../dist/common/time.js";
import { sql } from "../../dist/store/db/sql.js";
import { summarise } from "../../dist/store/measure/summarise.js";
import { listBaselines } from "../../dist/store/repos/baselines.js";
import { eventSource } from "../../dist/store/sources/event-source.js";
import { fill, openEvaluator } from "./stored.mjs";
import { median, repeated, round, seconds, writeBaseline } from "./support.mjs";

const FEATURES = 20;
const NEW_ROWS = 5_000;
const MINUTES = 9;

export async function evaluation({ folder }) {
  const sizes = { small: 1_000_000, large: 10_000_000 };
  const settings = { window: "24h", baseline: writeBaseline(folder, FEATURES) };
  const evaluator = await openEvaluator({
    storage: { path: join(folder, "evaluation") },
    models: { small: settings, large: settings },
  });
  const { store, baselines } = evaluator;
  const start = floorTo(Date.now(), HOUR) - 25 * MINUTE;
  const tick = (model, minute) => seconds(() => evaluator.tick(model, start + minute * MINUTE));
  const results = {};
  for (const [model, rows] of Object.entries(sizes)) {
    const [baseline] = await listBaselines(store.queries, model);
    await fill(store.ingest, { model, features: FEATURES, rows, start: start - DAY, length: DAY });
    await store.ingest.run(sql`OPTIMIZE TABLE predictions`);
    const first = await tick(model, 0);
    const later = await repeated(MINUTES, async (minute) => {
      await fill(store.ingest, {
        model,
        features: FEATURES,
        rows: NEW_ROWS,
        start: start + minute * MINUTE,
        length: MINUTE,
      });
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
