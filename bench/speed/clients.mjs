// What logging a prediction of 20 features costs the serving thread, while the real service takes the events.
import { execFile } from "node:child_process";
import { resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";
import { Client } from "../../dist/client/index.js";
import { Random } from "../../dist/common/random.js";
import { featuresOf, median, quantile, range, round, serve } from "./support.mjs";

const CALLS = 5_000;
const IN_PYTHON = `
import json, sys, time
from driftwarden import Client
client, features, waits = Client(sys.argv[1], model="m"), json.loads(sys.argv[2]), []
for _ in range(${CALLS}):
    began = time.perf_counter()
    client.log_prediction(features=features, prediction="no", score=0.25)
    waits.append((time.perf_counter() - began) * 1e6)
client.close()
print(json.dumps(waits))`;

export async function clients({ folder }) {
  const service = await serve(folder);
  try {
    const features = featuresOf(new Random(4), 20);
    const client = new Client({ url: service.url, model: "m" });
    const waits = [];
    for (const _ of range(CALLS)) {
      const began = performance.now();
      client.logPrediction({ features, prediction: "no", score: 0.25 });
      waits.push((performance.now() - began) * 1000);
      await setImmediate();
    }
    await client.close();
    const env = { ...process.env, PYTHONPATH: resolve(import.meta.dirname, "../../clients/python/src") };
    const { stdout } = await promisify(execFile)(
      "python3",
      ["-c", IN_PYTHON, service.url, JSON.stringify(features)],
      { env },
    );
    const summary = (all) => ({
      median_microseconds: round(median(all)),
      p99_microseconds: round(quantile(all, 0.99)),
    });
    return { TypeScript: summary(waits), Python: summary(JSON.parse(stdout)) };
  } finally {
    await service.stop();
  }
}
