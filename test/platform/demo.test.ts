import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { DAY } from "../../src/common/time.js";
import { runCli } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";
import { apiAt, eventually } from "../support/service.js";

const PATIENCE = 400_000;

async function expectHistory(api) {
  const isOld = (time) => Date.parse(time) < Date.now() - DAY;
  const { incidents } = await api.get("/v1/incidents?model=fraud");
  expect(incidents.at(-1)).toMatchObject({
    diagnosis: "serving",
    closed_at: expect.toSatisfy(isOld),
    actions: ["fallback", "restore"].map((type) => ({ type, status: "succeeded" })),
  });
  expect(await api.get("/v1/models/fraud/releases/7")).toMatchObject({
    stage: "champion",
    registered_at: expect.toSatisfy(isOld),
  });
  expect((await api.get("/v1/dead-letters")).dead_letters).toHaveLength(1);
  await eventually(async () => (await api.get("/v1/deliveries?status=failed")).deliveries.length > 0);
}

async function expectStories(api) {
  const { actions } = await api.get("/v1/actions?model=fraud");
  expect(actions.slice(0, 5).reverse()).toMatchObject(
    [
      { type: "fallback", from_version: "7", to_version: "5" },
      { type: "restore", to_version: "7" },
      { type: "retrain", to_version: "8", status: "succeeded" },
      { type: "promote", to_version: "8" },
      { type: "rollback", from_version: "9", to_version: "8" },
    ].map((action) => ({ ...action, actor: "responder", decided_by: null })),
  );
  expect(await api.get("/v1/models/fraud/route")).toMatchObject({ versions: [{ version: "8", weight: 1 }] });
  const { incidents } = await api.get("/v1/incidents?model=delivery-time");
  expect(incidents.at(-1)).toMatchObject({ diagnosis: "upstream_data", actions: [{ status: "expired" }] });
}

test("the demo opens on history, plays its three stories, and stops cleanly", {
  timeout: 2 * PATIENCE,
}, async () => {
  const env = { TMPDIR: scratchFolder() };
  let [child, printed] = [undefined, ""];
  const onSpawn = (spawned) => {
    child = spawned;
    child.stdout.on("data", (text) => {
      printed += text;
    });
  };
  const run = runCli(["demo", "--port", "0"], { env, onSpawn, timeout: PATIENCE });
  const said = (pattern) =>
    eventually(() => {
      if (child.exitCode !== null) throw new Error(`The demo ended early:\n${printed}`);
      return pattern.exec(printed);
    }, PATIENCE);
  try {
    const api = apiAt((await said(/http:\/\/[\d.]+:\d+/))[0]);
    await expectHistory(api);
    await said(/That is all three/);
    await expectStories(api);
  } finally {
    child.kill();
  }
  const { stdout, stderr, status } = await run;
  expect(stdout).toMatch(
    /fraud: \d+ findings, none flagged.*1 of 3.*ALERT.*account_age_days.*2 of 3.*3 of 3/s,
  );
  expect(stdout.indexOf("ALERT")).toBeGreaterThan(stdout.indexOf("1 of 3"));
  expect([status, stderr, readdirSync(env.TMPDIR)]).toEqual([0, "", []]);
});

test("the demo stops cleanly while it is still making its history", async () => {
  const env = { TMPDIR: scratchFolder() };
  const { stderr, status } = await runCli(["demo", "--port", "0", "--duration", "1s"], { env });
  expect([status, stderr, readdirSync(env.TMPDIR)]).toEqual([0, "", []]);
});
