import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { stringify } from "yaml";
import { overallStatus } from "../common/finding.js";
import type { Logger } from "../common/log.js";
import { HOUR } from "../common/time.js";
import { loadConfig } from "../config/load.js";
import type { Evaluation } from "../runtime/judge-window.js";
import { startService } from "../server/service.js";
import { type BackfillPlan, backfill, type DemoParts } from "./backfill.js";
import { CHURN, DELIVERY_TIME, FRAUD } from "./models.js";
import type { Narrate } from "./narrate.js";
import { runPipeline } from "./pipeline.js";
import { Pods } from "./pods.js";
import { type DemoReceiver, startReceiver } from "./receiver.js";
import { runTogether } from "./run-together.js";
import { playScenarios } from "./scenarios.js";
import { DEAD_CHANNEL, demoSettings, PACE } from "./settings.js";
import { type Api, post } from "./simulation.js";

const USUAL_PORT = 8484;

/** Its incident is over a day old, so that it does not count towards escalating the live ones. */
const FRAUD_PAST: BackfillPlan = {
  window: 8 * HOUR,
  rows: 1200,
  trainingRows: 8000,
  episodes: [{}, {}, { slowness: new Map([[FRAUD.firstVersion, 6]]) }, {}, {}, { release: "7" }, {}, {}, {}],
};
const QUIET_PAST = { window: 12 * HOUR, rows: 600, trainingRows: 3000 };
const DELIVERY_TIME_PAST: BackfillPlan = { ...QUIET_PAST, episodes: [{}, {}, { broken: true }, {}, {}, {}] };
const CHURN_PAST: BackfillPlan = { ...QUIET_PAST, episodes: [{}, {}, {}, {}, {}, {}] };

async function usualPortIfFree(): Promise<number> {
  const probe = createServer().listen(USUAL_PORT, "127.0.0.1");
  const port = await once(probe, "listening").then(
    () => USUAL_PORT,
    () => 0,
  );
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

export interface DemoCallbacks {
  onStarted(url: string): void;
  narrate: Narrate;
  onEvaluated(evaluation: Evaluation): void;
  onError(text: string): void;
}

/** Passes on the service's errors, but for those that the demo arranges. */
function loggerFor({ onError }: DemoCallbacks): Logger {
  const write = (line: string): void => {
    const { msg, error, channel } = JSON.parse(line) as Record<string, string | undefined>;
    if (channel !== DEAD_CHANNEL) onError([msg, error].filter(Boolean).join(": "));
  };
  return pino({ level: "error" }, { write });
}

interface Show extends DemoParts {
  api: Api;
  outside: DemoReceiver;
  audience: DemoCallbacks;
  /** The models whose past is still to be evaluated. */
  held: Set<string>;
  isHealthy(): boolean;
}

async function perform(show: Show): Promise<void> {
  const { api, audience, held, isHealthy } = show;
  const { narrate } = audience;
  const [fraud, deliveryTime, churn] = [
    new Pods(FRAUD, api),
    new Pods(DELIVERY_TIME, api),
    new Pods(CHURN, api),
  ];
  // The service refuses this, and keeps it as a dead letter.
  const misdated = { model: FRAUD.name, timestamp: "yesterday", features: { amount: 12.5 } };
  await post(api, "/v1/predictions", misdated).catch(() => {});
  await backfill(show, fraud, FRAUD_PAST);
  if (show.signal.aborted) return;
  audience.onStarted(show.service.url);

  const goLive = (pods: Pods, { beat, backlog }: typeof PACE.busy, signal: AbortSignal): Promise<void> =>
    pods.run(beat, backlog, signal, () => held.delete(pods.model.name));
  const fillIn = async (pods: Pods, past: BackfillPlan, signal: AbortSignal): Promise<void> => {
    await backfill({ ...show, signal }, pods, past);
    await goLive(pods, PACE.quiet, signal);
  };
  await runTogether(show.signal, [
    (signal) => goLive(fraud, PACE.busy, signal),
    (signal) => fillIn(deliveryTime, DELIVERY_TIME_PAST, signal),
    (signal) => fillIn(churn, CHURN_PAST, signal),
    (signal) => runPipeline(api, fraud, show.outside.retrains, narrate, signal),
    (signal) => playScenarios({ api, fraud, deliveryTime, narrate, isHealthy, signal }),
  ]);
}

/** The real service on a scratch store, under simulated traffic, until `signal` aborts. */
export async function runDemo(
  port: number | undefined,
  apiAt: (url: string) => Api,
  signal: AbortSignal,
  audience: DemoCallbacks,
): Promise<void> {
  const outside = await startReceiver();
  const folder = mkdtempSync(join(tmpdir(), "driftwarden-demo-"));
  try {
    const file = join(folder, "driftwarden.yaml");
    writeFileSync(file, stringify(demoSettings(port ?? (await usualPortIfFree()), outside.url)));
    const [config, log] = [loadConfig(file), loggerFor(audience)];
    const held = new Set(Object.keys(config.models));
    let healthy = false;
    const onEvaluated = (evaluation: Evaluation): void => {
      if (evaluation.model === FRAUD.name) healthy = overallStatus(evaluation.findings) === "ok";
      audience.onEvaluated(evaluation);
    };
    const service = await startService(config, { log, held, onEvaluated, ignoresLateRows: true });
    const stage = { service, config, folder, log, signal };
    await perform({
      ...stage,
      api: apiAt(service.url),
      outside,
      audience,
      held,
      isHealthy: () => healthy,
    }).finally(() => service.stop());
  } finally {
    await outside.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
