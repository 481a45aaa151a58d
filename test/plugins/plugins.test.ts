import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { NO_INCIDENT_SUMMARY } from "../../src/alerting/notification.js";
import { modelSchema } from "../../src/config/model.js";
import { compareFiles } from "../../src/offline/check.js";
import { openChannel } from "../../src/plugins/channels.js";
import { pluginDetectors } from "../../src/plugins/detectors.js";
import { loadPlugins } from "../../src/plugins/load.js";
import { runCli } from "../support/cli.js";
import { engine } from "../support/engine.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const example = (name) => resolve(import.meta.dirname, "../../examples/plugin", name);
const rows = (scale) =>
  Array.from({ length: 200 }, (_, index) => ({ amount: index * scale, country: index % 4 ? "DE" : "FR" }));
const [reference, larger] = [1, 4].map((scale) => writeScratch("rows.csv", toCsv(rows(scale))));
const alert = { detector: "plugin.review_load", subject: "amount" };

test("the example's detector runs in check and backtest", async () => {
  const common = ["--config", example("driftwarden.yaml"), "--reference", reference, "--json"];
  const [check, backtest] = await Promise.all([
    runCli(["check", ...common, "--current", larger]),
    runCli(["backtest", ...common, "--log", larger, "--window-rows", "200"]),
  ]);
  expect(JSON.parse(check.stdout).findings).toContainEqual(
    expect.objectContaining({ ...alert, status: "critical", rows: 200 }),
  );
  expect(JSON.parse(backtest.stdout).alerts).toContainEqual(expect.objectContaining(alert));
});

test("the example's detector, channel and action work in the service", async () => {
  const file = join(scratchFolder(), "journal.jsonl");
  const service = await startService({
    plugins: [example("plugin.mjs")],
    channels: { journal: { type: "plugin", name: "journal", options: { file } } },
    routes: [{ detectors: [alert.detector], to: ["journal"] }],
    models: { payments: { baseline: reference, schedule: "* * * * * *", alert: { for: "0s" } } },
  });
  await service.post(
    "/v1/predictions",
    rows(4).map((features) => ({ model: "payments", features })),
  );
  await eventually(() => existsSync(file) && readFileSync(file, "utf8"));
  await service.stop();
  const { actions } = await loadPlugins([example("plugin.mjs")]);
  await actions.get("journal")({ id: "a1", type: "retrain" }, { options: { file } });
  expect(readFileSync(file, "utf8").trim().split("\n").map(JSON.parse)).toMatchObject([
    {
      type: "alert.firing",
      model: "payments",
      reasons: [expect.stringMatching(/189 → 7\d\d \(limit 500\)/)],
    },
    { id: "a1", type: "retrain" },
  ]);
});

test("a detector sees both sets of rows, and one that misbehaves spoils no other", async () => {
  const seen = [];
  const fine = { subject: "x", status: "ok", reason: "fine" };
  const detectors = {
    vandal: ({ baseline }) => baseline.columns.clear() ?? [{ ...fine, metrics: { ratio: 0 / 0 } }],
    throws: ({ window }) => window.columns.get("amount").quantile(95),
    late: () => Promise.reject(new Error("unheard")),
    nothing: () => {},
    status: () => [{ ...fine, status: "bad" }],
    twice: () => [fine, fine],
    watcher: (input) => seen.push(input) && [],
  };
  const gappy = rows(2).map((row, index) => (index < 100 ? row : { amount: null, country: "IT" }));
  const { findings } = await compareFiles(engine, {
    reference,
    current: writeScratch("gappy.csv", toCsv(gappy)),
    settings: modelSchema.parse({}),
    detectors: pluginDetectors({ detectors: new Map(Object.entries(detectors)) }, "payments"),
  });
  const of = (name) => findings.filter(({ detector }) => detector === name);
  const faults = {
    throws: "0 to 1",
    late: "promise",
    nothing: "array",
    status: "0.status",
    twice: "two findings",
  };
  for (const [name, fault] of Object.entries(faults))
    expect(of(`plugin.${name}`)).toMatchObject([
      { status: "no_data", reason: expect.stringContaining(fault) },
    ]);
  expect(of("plugin.vandal")).toMatchObject([{ status: "ok", metrics: { ratio: null } }]);
  expect(of("drift")).toHaveLength(2);

  const [{ model, baseline, window }] = seen;
  expect([model, window.rows, baseline.columns.get("amount").quantile(0.5)]).toEqual(["payments", 200, 99.5]);
  expect(window.columns.get("amount")).toMatchObject({ missing: 0.5, mean: expect.closeTo(99) });
  expect(Object.fromEntries(window.columns.get("country").shares)).toEqual({ DE: 0.375, FR: 0.125 });
});

test.each([
  ["export default {", /plugin\.mjs: ./],
  ["throw new Error('no licence')", /no licence/],
  ["export const detectors = {}", /default export must be an object/],
  ["export default { detector: {} }", /Did you mean "detectors"/],
  ["export default { channels: [] }", /channels must be an object/],
  ["export default { actions: { go: 1 } }", /actions.go is not a function/],
  ["export default { actions: { 'a b'() {} } }", /cannot be a name/],
  ["export default { channels: { journal() {} } }", /already defined/],
])("the module `%s` is refused", async (source, message) => {
  const loading = loadPlugins([example("plugin.mjs"), writeScratch("plugin.mjs", source)]);
  await expect(loading).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});

test("a channel's error keeps its advice and loses its secrets", async () => {
  const send = (_, { options }) => {
    throw Object.assign(new Error(`${options.auth.key} refused at https://x.example/k`), { permanent: true });
  };
  const plugins = { channels: new Map([["sms", send]]) };
  const channel = openChannel(
    { type: "plugin", name: "sms", options: { auth: { key: "s3cr3t-key" } } },
    plugins,
  );
  await expect(
    channel.send({ at: 0, since: 0, alerts: [], firing: [], story: NO_INCIDENT_SUMMARY }, {}),
  ).rejects.toMatchObject({
    message: "[hidden] refused at [URL]",
    advice: { permanent: true },
  });
  expect(() => openChannel({ type: "plugin", name: "smss" }, plugins)).toThrow('Did you mean "sms"?');
});
