import { z } from "zod";
import { digest } from "../common/digest.js";
import type { Finding } from "../common/finding.js";
import { SECOND } from "../common/time.js";
import type { FollowedVersion } from "./records.js";
import type { Tracking } from "./tracking.js";

const METRICS_AT_ONCE = 1000;
const LONGEST_PART = 80;

/** MLflow takes few characters in a name. A digest keeps apart the names that had to be changed. */
function namePart(text: string): string {
  const plain = text.replace(/[^\w-]/g, "_").slice(0, LONGEST_PART - 7);
  return plain === text ? text : `${plain}-${digest(text).slice(0, 6)}`;
}

/** A run of its own beside the training run, whose metrics stay as training left them. */
export async function createMetricsRun(
  tracking: Tracking,
  { model, name, version, run, experiment }: FollowedVersion,
  now: number,
): Promise<string> {
  const tags = {
    "mlflow.parentRunId": run,
    "driftwarden.model": model,
    "driftwarden.registered_model": name,
    "driftwarden.version": version,
  };
  const body = {
    experiment_id: experiment,
    run_name: `production of ${name} ${version}`,
    start_time: now,
    tags: Object.entries(tags).map(([key, value]) => ({ key, value })),
  };
  const answer = z.object({ run: z.object({ info: z.object({ run_id: z.string() }) }) });
  return (await tracking.post("runs/create", body, answer)).run.info.run_id;
}

/** Logs one window's numbers. MLflow keeps one copy of a point that is sent twice. */
export async function logFindings(
  tracking: Tracking,
  run: string,
  findings: readonly Finding[],
  end: number,
): Promise<void> {
  const all = findings.flatMap(({ detector, subject, metrics }) =>
    Object.entries(metrics)
      .filter(([, value]) => Number.isFinite(value))
      .map(([metric, value]) => ({
        key: [detector, subject, metric].filter(Boolean).map(namePart).join("/"),
        value,
        timestamp: end,
        step: Math.floor(end / SECOND),
      })),
  );
  for (let start = 0; start < all.length; start += METRICS_AT_ONCE) {
    const metrics = all.slice(start, start + METRICS_AT_ONCE);
    await tracking.post("runs/log-batch", { run_id: run, metrics }, z.unknown());
  }
}
