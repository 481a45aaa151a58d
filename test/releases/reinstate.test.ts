import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { eventually, startService } from "../support/service.js";

test("a version that was rolled back can be reinstated, and then tried again", async () => {
  const service = await startService({ models: { fraud: { schedule: "* * * * * *" } } });
  const cli = (...args) => runCli([...args, "--url", service.url]);
  const route = async () =>
    (await service.request("GET", "/v1/models/fraud/route", undefined, { prefer: "fallback" })).body;
  const version = "8/it's new";
  const path = `/v1/models/fraud/releases/${encodeURIComponent(version)}/reinstate`;
  const startCanary = () => service.post("/v1/models/fraud/releases", { version, stage: "canary" });
  await service.post(
    "/v1/predictions",
    Array.from({ length: 200 }, () => ({ model: "fraud", version: "7" })),
  );
  await eventually(async () => (await route()).versions.length > 0);
  expect((await startCanary()).status).toBe(201);
  expect(await service.post(path)).toMatchObject({
    status: 409,
    body: { detail: `Version "8/it's new" of "fraud" is not rolled back. No version is.` },
  });

  expect(await cli("act", "rollback", "fraud")).toMatchObject({ status: 0 });
  expect(await route()).toMatchObject({ fallback_version: null, rolled_back: [version] });
  expect((await startCanary()).body.detail).toContain("was rolled back");
  expect(await cli("release", "reinstate", "fraud", "7")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`is not rolled back. These are: "8/it's new".`),
  });
  expect((await service.post("/v1/models/other/releases/8/reinstate")).status).toBe(404);

  const done = await cli("release", "reinstate", "fraud", version, "--by", "ana", "--reason", "A bad node.");
  expect(done.stdout).toBe(`Version ${version}: registered\n  Reinstated. A bad node.\n`);
  expect(await route()).toMatchObject({ versions: [{ version: "7", weight: 1 }], rolled_back: [] });
  const [release] = (await service.get("/v1/models/fraud/releases")).releases;
  expect(JSON.stringify(release.history.at(-1))).toContain("ana");
  expect((await service.post(path)).status).toBe(409);
  expect((await startCanary()).body.stage).toBe("canary");
  await service.stop();
}, 120_000);
