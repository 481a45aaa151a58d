import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const BROKEN = "zeta\u001b[2J";

test("status shows the worst model first, with its incident and what awaits approval", async () => {
  const baseline = writeScratch("train.csv", `amount\n${"1\n2\n".repeat(200)}`);
  const settings = {
    baseline,
    schedule: "* * * * * *",
    alert: { for: "0s" },
    responder: { fallback_version: "6" },
  };
  const service = await startService({ models: { alpha: settings, idle: {}, [BROKEN]: settings } });
  const status = (...args) => runCli(["status", "--url", service.url, ...args]);
  const events = Array.from({ length: 200 }, (_, row) => [
    { model: "alpha", version: "7", features: { amount: 1 + (row % 2) }, timestamp: Date.now() - 300_000 },
    {
      model: BROKEN,
      version: "7",
      features: { amount: 1 + (row % 2) },
      timestamp: Date.now() - 300_000,
      error: row % 2 ? "timeout" : null,
    },
  ]);
  await service.post("/v1/predictions", events.flat());
  const { id } = await eventually(async () => (await service.get("/v1/actions?status=proposed")).actions[0]);
  await eventually(async () => (await service.get("/v1/models/alpha")).health === "healthy");

  const { stdout, status: exit } = await status();
  expect(exit).toBe(0);
  expect(stdout.split("\n").slice(1, 4)).toEqual([
    expect.stringMatching(/^zeta \[2J +failed, warming up +200\/1h +50% +\dm ago +1 +serving$/),
    expect.stringMatching(/^idle +no_data .* never +0$/),
    expect.stringMatching(/^alpha +healthy, warming up +200\/1h +0% +\dm ago +0$/),
  ]);
  expect(stdout).toMatch(/Open incidents\n {2}zeta \[2J: serving, opened \w+ ago/);
  expect(stdout).toContain(`driftwarden approve ${id}`);
  expect(stdout).not.toContain("\u001b");
  expect((await status("--model", BROKEN)).stdout).toMatch(
    /Problems in the latest window\n {2}critical: .*50%/,
  );

  await service.post("/v1/responder/pause");
  expect(JSON.parse((await status("--model", "alpha", "--json")).stdout)).toMatchObject({
    models: [{ model: "alpha", health: "healthy" }],
    incidents: [],
    approvals: [],
    paused: true,
  });
  expect(await status("--model", "absent")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('"absent"'),
  });
});
