import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createLogger } from "../common/log.js";
import { Random } from "../common/random.js";
import { loadConfig } from "../config/load.js";
import type { Evaluation } from "../monitor/evaluator.js";
import { startService } from "../server/service.js";
import { TRAINING_ROWS, trainingCsv } from "./fraud-model.js";
import { type Api, play } from "./play.js";

const USUAL_PORT = 8484;

/** Seconds stand in for the minutes and hours of real use. */
const configText = (port: number): string => `
server: {port: ${port}}
models:
  fraud:
    baseline: train.csv
    columns: {prediction: prediction, score: score, latency: latency_ms}
    schedule: "* * * * * *"
    window: 4s
    delay: 1s
    alert: {for: 2s, resolve_after: 4s}
`;

async function usualPortIfFree(): Promise<number> {
  const probe = createServer().listen(USUAL_PORT, "127.0.0.1");
  const port = await once(probe, "listening").then(
    () => USUAL_PORT,
    () => 0,
  );
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

export interface Audience {
  onStarted(url: string): void;
  onScene(caption: string): void;
  onEvaluated(evaluation: Evaluation): void;
}

/** The real service on a scratch store, under simulated traffic, until `signal` aborts. */
export async function runDemo(
  port: number | undefined,
  apiAt: (url: string) => Api,
  signal: AbortSignal,
  audience: Audience,
): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "driftwarden-demo-"));
  try {
    const random = new Random(7);
    writeFileSync(join(folder, "train.csv"), trainingCsv(random, TRAINING_ROWS));
    writeFileSync(join(folder, "driftwarden.yaml"), configText(port ?? (await usualPortIfFree())));
    const config = loadConfig(join(folder, "driftwarden.yaml"));
    const service = await startService(config, {
      log: createLogger("error"),
      onEvaluated: audience.onEvaluated,
    });
    try {
      audience.onStarted(service.url);
      await play(apiAt(service.url), random, signal, audience.onScene);
    } finally {
      await service.stop();
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
