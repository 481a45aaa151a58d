// What a tick and the pages cost with 400 days stored, against 7.
import { join } from "node:path";
import { Random } from "../../dist/common/random.js";
import { DAY, floorTo, HOUR, SECOND } from "../../dist/common/time.js";
import { JOBS, newJob } from "../../dist/evaluation/jobs.js";
import { evaluatePast } from "../../dist/runtime/evaluate-past.js";
import { sql } from "../../dist/store/db/sql.js";
import { changes, saveState } from "../../dist/store/repos/state.js";
import { fill, openEvaluator } from "./stored.mjs";
import {
  eventOf,
  everySecond,
  labelOf,
  lines,
  median,
  round,
  seconds,
  serve,
  writeBaseline,
} from "./support.mjs";

const FEATURES = 10;
const ROW_EVERY = 10 * SECOND;
const retention = { events: "410d", labels: "410d", findings: "410d", summaries: "410d" };
/** What the UI asks for. */
const PAGES = {
  fleet_page: ["/v1/fleet"],
  model_page: ["", "/history", "/performance"].map((part) => `/v1/models/m${part}`),
};

/** Every hour of the past is judged, so that findings and the calibration are as long as the rows. */
async function prepare(config, days) {
  const evaluator = await openEvaluator(config);
  const { store, tick } = evaluator;
  const end = floorTo(Date.now(), SECOND);
  const span = { start: floorTo(end - days * DAY, HOUR), end };
  const length = end - span.start;
  await fill(store.ingest, {
    model: "m",
    features: FEATURES,
    rows: Math.round(length / ROW_EVERY),
    start: span.start,
    length,
    labelled: true,
  });
  const job = newJob({ model: "m", span, reason: "request" }, 0, end);
  await saveState(store.queries, changes(JOBS, [job]));
  await evaluatePast(evaluator, job, () => true);
  await tick("m", end);
  await store.ingest.run(sql`OPTIMIZE TABLE findings`);
  await store.close();
}

async function costs(folder, config) {
  const random = new Random(4);
  const service = await serve(folder, config);
  try {
    const pages = { fleet_page: [], model_page: [] };
    await everySecond(
      0.5,
      async (second) => {
        // Between ticks, so that neither waits for the other.
        if (second % 3 !== 1) return;
        const event = eventOf(random, FEATURES);
        await service.post(lines([event]));
        await service.post(lines([labelOf(random, event)]), "labels");
        for (const [page, paths] of Object.entries(PAGES))
          pages[page].push(await seconds(() => Promise.all(paths.map(service.get))));
      },
      3,
    );
    return {
      tick: service.logs.filter(({ msg }) => msg === "evaluated").map((line) => line.seconds),
      ...pages,
    };
  } finally {
    await service.stop();
  }
}

export async function history({ folder, runs }) {
  const columns = { prediction: "prediction", latency: "latency_ms", label: "label" };
  const m = {
    baseline: writeBaseline(folder, FEATURES, 20_000, columns),
    columns,
    schedule: "*/3 * * * * *",
  };
  const configOf = (days) => ({
    storage: { path: join(folder, `${days}`), retention },
    models: { m },
    log: { level: "debug" },
  });
  for (const days of [400, 7]) await prepare(configOf(days), days);
  const turns = { 7: [], 400: [] };
  for (let run = 0; run < runs; run++)
    for (const days of [7, 400]) turns[days].push(await costs(folder, configOf(days)));
  const typical = (days, work) => 1000 * median(turns[days].flatMap((turn) => turn[work]));
  return Object.fromEntries(
    ["tick", ...Object.keys(PAGES)].map((work) => [
      work,
      {
        ms_7_days: round(typical(7, work)),
        ms_400_days: round(typical(400, work)),
        times: round(typical(400, work) / typical(7, work)),
      },
    ]),
  );
}
