import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";
import { runCli } from "../support/cli.js";
import { writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

test("SIGHUP and a changed file reload the config, and a bad one is refused with its line", async () => {
  const port = await freePort();
  const service = await startService({ models: { first: {} } }, { args: ["--port", String(port)] });
  expect(service.url).toBe(`http://127.0.0.1:${port}`);
  const good = readFileSync(service.file, "utf8");
  const models = async () => (await service.get("/v1/models")).models.map(({ model }) => model).join();
  const logged = (text) => eventually(() => service.logs.find(({ msg }) => msg.includes(text)));

  service.child.kill("SIGHUP");
  await logged("configuration reloaded");

  writeFileSync(service.file, good.replace("first: {}", "first: {window: soon}"));
  expect((await logged("was refused")).error).toMatch(/driftwarden\.yaml:2\b.*window/s);
  expect(await models()).toBe("first");
  expect(await service.get("/metrics")).toMatch(/^driftwarden_config_refused(\{.*\})? 1$/m);

  // As an editor or Kubernetes replaces it.
  const next = `${good.replace("first: {}", 'second: {schedule: "* * * * * *"}')}storage: {path: elsewhere}\n`;
  renameSync(writeScratch("next.yaml", next, service.folder), service.file);
  await eventually(async () => (await models()) === "second");
  await eventually(async () => (await service.get("/v1/models/second")).window);
  expect((await logged("only with a restart")).key).toBe("storage");
  expect(await service.get("/metrics")).toMatch(/^driftwarden_config_refused(\{.*\})? 0$/m);
  expect(await service.stop()).toBe(0);
});

test("a reader that goes away ends no command with a crash", async () => {
  const file = writeScratch("rows.csv", `a\n${"1\n2\n3\n".repeat(100)}`);
  const onSpawn = (child) => child.stdout.destroy();
  expect(await runCli(["check", "--reference", file, "--current", file], { onSpawn })).toMatchObject({
    status: 0,
    stderr: "",
  });
});
