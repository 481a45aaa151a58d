import { floorTo, HOUR } from "../../src/common/time.js";
import { startClickHouseFront } from "./clickhouse-front.js";
import { toCsv, writeScratch } from "./files.js";
import { randomForEachTest } from "./random.js";
import { startReceiver } from "./receiver.js";
import { eventually, startService } from "./service.js";

const MODEL = 'O\'Neil "fraud".v2';
const FEATURE = "payer's amount";
const random = randomForEachTest(8);

function payment(shift = 0) {
  const amount = random.normal(50 + shift, 10);
  const score = 1 / (1 + Math.exp((55 - amount) / 5));
  return {
    [FEATURE]: amount,
    country: random.pick(["DE", "FR"]),
    sex: random.pick(["F", "M"]),
    score,
    predicted: Number(score > 0.5),
    outcome: Number(random.next() < score),
    latency: random.normal(40, 4),
  };
}

async function sendTraffic(service, model, version, shift) {
  const timestamp = Date.now() - 60_000;
  const rows = Array.from({ length: 600 }, (_, row) => ({ id: `${version}-${row}`, ...payment(shift) }));
  const predictions = rows.map(({ id, score, predicted, outcome: _, latency, ...features }) => ({
    model,
    version,
    id,
    timestamp,
    features,
    score,
    prediction: predicted,
    latency_ms: latency,
    metrics: { revenue: 3 },
  }));
  await service.post("/v1/predictions", [...predictions, { model, features: "not an object" }]);
  await service.post(
    "/v1/labels",
    rows.map(({ id, outcome }) => ({ model, id, label: outcome })),
  );
}

/** Traffic has no forecast until there are earlier windows. */
function sendEarlierHours(service) {
  const start = floorTo(Date.now(), HOUR) - 5 * HOUR;
  const predictions = Array.from({ length: 4 * 600 }, (_, row) => {
    const { score, predicted, outcome: _outcome, latency, ...features } = payment();
    const timestamp = start + (row * HOUR) / 600;
    return {
      model: MODEL,
      version: "7",
      timestamp,
      features,
      score,
      prediction: predicted,
      latency_ms: latency,
    };
  });
  return service.post("/v1/predictions", predictions);
}

/**
 * A service in which everything has happened: drift, labels, an incident, a notification, a fallback and a
 * canary. Gives its `url`, `sql` to query its store, and the `choices` to make in the dashboards' variables.
 */
export async function startBusyService() {
  const [store, channel] = await Promise.all([startClickHouseFront(), startReceiver()]);
  const settings = {
    baseline: writeScratch("train.csv", toCsv(Array.from({ length: 2000 }, () => payment()))),
    columns: {
      prediction: "predicted",
      score: "score",
      label: "outcome",
      latency: "latency",
      protected: ["sex"],
    },
    schedule: "*/3 * * * * *",
    warm_up: "0s",
    alert: { for: "0s" },
    responder: { fallback_version: "6" },
    metrics: { revenue: { direction: "higher_is_better", threshold: 2 } },
  };
  const service = await startService({
    storage: { url: store.url },
    channels: { ops: { type: "webhook", url: channel.url } },
    models: { [MODEL]: settings, ranker: { schedule: "*/3 * * * * *" } },
  });
  const path = `/v1/models/${encodeURIComponent(MODEL)}`;
  await sendEarlierHours(service);
  await sendTraffic(service, MODEL, "7", 15);
  await sendTraffic(service, "ranker", "1", 0);
  await eventually(async () => (await service.get("/v1/incidents")).incidents.length > 0, 90_000);
  await eventually(async () => (await service.get("/v1/models/ranker/route")).versions.length > 0);
  await service.post("/v1/models/ranker/releases", { version: "2", stage: "canary" });
  await service.post(`${path}/fallback`);
  // Rates need events to keep coming.
  const trickle = setInterval(
    () => service.post("/v1/labels", { model: "ranker", id: "x", label: 1 }).catch(() => {}),
    1000,
  );
  service.child.once("close", () => clearInterval(trickle));
  return {
    url: service.url,
    sql: store.query,
    choices: { model: MODEL, feature: FEATURE, metric: "accuracy" },
  };
}
