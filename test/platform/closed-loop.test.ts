import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../scripts/free-port.mjs";
import { scratchFolder } from "../support/files.js";
import { MLFLOW_ENV, MLFLOW_START_TIMEOUT, startMlflow, whyNoMlflow } from "../support/mlflow.js";
import { startService } from "../support/service.js";

const fromRoot = (path) => resolve(import.meta.dirname, "../..", path);
const PATIENCE = 480_000;

describe.skipIf(whyNoMlflow)(`the closed-loop example ${whyNoMlflow ?? ""}`, () => {
  test("drift leads to a retrain, a canary, a promotion and health", {
    timeout: MLFLOW_START_TIMEOUT + PATIENCE,
  }, async () => {
    const mlflow = await startMlflow();
    const env = { MLFLOW_TRACKING_URI: mlflow.url, PIPELINE_PORT: String(await freePort()) };
    const config = parse(readFileSync(fromRoot("examples/closed-loop/driftwarden.yaml"), "utf8"));
    const service = await startService(config, { env });
    const { stdout } = await promisify(execFile)(
      mlflow.python,
      ["-u", fromRoot("examples/closed-loop/loop.py")],
      {
        cwd: scratchFolder(),
        timeout: PATIENCE,
        env: {
          ...process.env,
          ...MLFLOW_ENV,
          ...env,
          DRIFTWARDEN_URL: service.url,
          PYTHONPATH: fromRoot("clients/python/src"),
        },
      },
    ).catch(async (error) => {
      const incidents = JSON.stringify(await service.get("/v1/incidents"));
      throw new Error([error.message, error.stdout, incidents].join("\n"));
    });
    expect(stdout).toMatch(/Version 1 is healthy.*Asked to retrain.*Published version 2.*healthy again/s);
    expect(await mlflow.aliases("loans")).toEqual({ champion: "2", "previous-champion": "1" });

    const { actions } = await service.get("/v1/actions");
    expect(actions.toReversed()).toMatchObject([
      { type: "retrain", status: "succeeded", actor: "responder", decided_by: null },
      { type: "promote", from_version: "1", to_version: "2", actor: "responder", decided_by: null },
    ]);
    const { canary } = await service.get("/v1/models/loans/releases/2");
    expect(canary).toMatchObject({ against: "1", step: 2, verdict: "pass" });
    const { incidents } = await service.get("/v1/incidents");
    expect(incidents).toMatchObject([
      { diagnosis: expect.stringMatching(/_drift$/), closed_at: expect.any(String) },
    ]);
  });
});
