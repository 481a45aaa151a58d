// A service with many models, on the real clock.
import { join } from "node:path";
import { chunks } from "../../dist/common/collections.js";
import { Random } from "../../dist/common/random.js";
import { DAY, floorTo, HOUR, MINUTE } from "../../dist/common/time.js";
import { moment, raw, sql } from "../../dist/store/db/sql.js";
import { fill, openEvaluator } from "./stored.mjs";
import {
  eventOf,
  everySecond,
  labelOf,
  lines,
  median,
  memoryOf,
  range,
  round,
  seconds,
  serve,
  writeBaseline,
} from "./support.mjs";

const FEATURES = 50;
/** The first round after a start also reads profiles and calibrations, and may take several. */
const MINUTES = 8;
/** Enough that every block of the window has been summarised, as in a service that has long been up. */
const PAST_MINUTES = 70;
const COPIES_AT_ONCE = 50;
const TABLES =
  "predictions arrivals labels label_arrivals label_sweeps summaries calibration baselines".split(" ");
const TIMES = { predictions: "ts", arrivals: "second", labels: "labelled_at", label_arrivals: "second" };
const READS = ["/v1/fleet", "/v1/models/m0", "/v1/models/m0/history", "/v1/incidents"];

/** Runs one model through its past, a row a second, and gives every other model a copy of all that it stored. */
export async function prepare(storage, names, settings, labelled) {
  const { store, tick } = await openEvaluator({ storage, models: { m0: settings } });
  const end = floorTo(Date.now(), MINUTE) + MINUTE;
  const [start, kept] = [end - 2 * DAY, end - PAST_MINUTES * MINUTE - HOUR];
  await fill(store.ingest, {
    model: "m0",
    features: FEATURES,
    rows: (end - start) / 1000,
    start,
    length: end - start,
    labelled,
  });
  for (let now = kept + HOUR; now < end; now += MINUTE) await tick("m0", now);
  // The calibration has learned from the older rows, and no evaluation reads them again.
  for (const [table, time] of Object.entries(TIMES))
    await store.ingest.run(sql`DELETE FROM ${raw(table)} WHERE ${raw(time)} < ${moment(kept)}`);
  for (const some of chunks(names.slice(1), COPIES_AT_ONCE))
    for (const table of TABLES.map(raw))
      await store.ingest.run(sql`
        INSERT INTO ${table} SELECT * REPLACE (other AS model)
        FROM (SELECT * FROM ${table} FINAL WHERE model = 'm0') ARRAY JOIN ${some} AS other`);
  await store.ingest.run(sql`
    INSERT INTO state SELECT kind, other, if(id = 'm0', other, id), revision, created_at, open,
      replaceAll(body, '"m0"', concat('"', other, '"')), changed_at
    FROM (SELECT * FROM state FINAL WHERE kind != 'audit') ARRAY JOIN ${names.slice(1)} AS other`);
  await store.close();
}

async function run(folder, count, labelled) {
  const random = new Random(3);
  const [names, storage] = [range(count).map((index) => `m${index}`), { path: join(folder, "fleet") }];
  const columns = { prediction: "prediction", latency: "latency_ms", ...(labelled && { label: "label" }) };
  const settings = { baseline: writeBaseline(folder, FEATURES, 5_000, columns), columns };
  await prepare(storage, names, settings, labelled);
  const models = Object.fromEntries(names.map((name) => [name, settings]));
  let service;
  const ready = await seconds(async () => {
    service = await serve(folder, { storage, models, log: { level: "debug" } });
  });
  try {
    const waits = new Map(READS.map((path) => [path, []]));
    const requests = [];
    // Nothing waits for an answer, so that a slow service gets the same traffic.
    await everySecond(MINUTES, (second) => {
      const events = names.map((model) => eventOf(random, FEATURES, model));
      requests.push(
        service
          .post(lines(events))
          .then(
            () => labelled && service.post(lines(events.map((event) => labelOf(random, event))), "labels"),
          ),
      );
      const path = READS[second % (3 * READS.length)];
      if (path)
        requests.push(seconds(() => service.get(path)).then((took) => waits.get(path).push(1000 * took)));
    });
    await Promise.all(requests);
    const rounds = {};
    for (const { window_end, time } of service.logs.filter(({ msg }) => msg === "evaluated"))
      rounds[window_end] = {
        models: (rounds[window_end]?.models ?? 0) + 1,
        done_after_seconds: (Date.parse(time) - Date.parse(window_end)) / 1000,
      };
    return {
      ready_seconds: round(ready),
      rounds,
      errors: service.logs.filter(({ level }) => level === "error").length,
      peak_megabytes: Math.round(memoryOf(service.pid)),
      median_ms: Object.fromEntries([...waits].map(([path, all]) => [path, round(median(all))])),
    };
  } finally {
    await service.stop();
  }
}

export const fleet = ({ folder, models = 1000 }) => run(folder, models, false);
export const labelledFleet = ({ folder, models = 100 }) => run(folder, models, true);
