import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { scratchFolder, writeScratch } from "../../support/files.js";
import { need } from "../../support/needs.js";
import { startReceiver } from "../../support/receiver.js";
import { apiAt, eventually } from "../../support/service.js";
import {
  AWKWARD,
  alert,
  critical,
  failureOf,
  LINKS,
  notification,
  open,
  resolved,
  STORY,
} from "./notifications.js";

const PROGRAM = "prometheus-alertmanager";
const installed = spawnSync(PROGRAM, ["--version"]).status === 0;

beforeEach((context) => {
  need(context, !installed && `${PROGRAM} is not installed; Debian has a package of that name`);
});

/** A real Alertmanager for one test, which passes its notifications on to `receiver`. */
async function startAlertmanager() {
  const [receiver, folder] = [await startReceiver(), scratchFolder()];
  const config = {
    route: { receiver: "hook", group_by: ["alertname", "model"], group_wait: "0s", group_interval: "100ms" },
    receivers: [{ name: "hook", webhook_configs: [{ url: receiver.url }] }],
  };
  const child = spawn(PROGRAM, [
    `--config.file=${writeScratch("alertmanager.yml", stringify(config), folder)}`,
    `--storage.path=${folder}`,
    "--web.listen-address=127.0.0.1:0",
    "--cluster.listen-address=",
  ]);
  const closed = once(child, "close");
  const stop = () => child.kill("SIGKILL") && closed;
  onTestFinished(stop);
  const url = await new Promise((resolve, reject) => {
    createInterface({ input: child.stderr }).on("line", (line) => {
      const address = /Listening on.*address=(127\.0\.0\.1:[1-9]\d*)/.exec(line)?.[1];
      if (address) resolve(`http://${address}`);
    });
    closed.then(([status]) => reject(new Error(`${PROGRAM} exited with ${status}`)));
  });
  const active = () => apiAt(url).get("/api/v2/alerts");
  const names = async () =>
    (await active()).map(({ labels }) => `${labels.subject} ${labels.severity}`).sort();
  return { url, receiver, active, names, stop };
}

const [amount, age] = [alert("amount", { version: "7" }), alert("age")];
const signal = new AbortController().signal;

test("alerts fire, escalate and resolve on every instance", async () => {
  const instances = await Promise.all([startAlertmanager(), startAlertmanager()]);
  const { send } = open({
    type: "alertmanager",
    urls: instances.map(({ url }) => url),
    labels: { team: "ml" },
  });
  const expectActive = async (names) => {
    for (const instance of instances) expect(await instance.names()).toEqual(names);
  };
  const [{ active, receiver }] = instances;
  await send(notification("alert.firing", [amount], { story: STORY }));
  const [first] = await active();
  expect(first.labels).toEqual({
    alertname: "Driftwarden",
    model: "fraud",
    version: "7",
    team: "ml",
    detector: "drift",
    subject: "amount",
    severity: "warning",
  });
  expect(first).toMatchObject({
    annotations: { description: "amount moved up", cause: STORY.cause, runbook_url: LINKS.runbook },
    generatorURL: LINKS.model,
  });
  await send(notification("alert.firing", [critical(amount), age]));
  await expectActive(["age warning", "amount critical"]);
  await send(notification("alert.resolved", [resolved(critical(amount))], { firing: [age] }));
  await expectActive(["age warning"]);
  await eventually(() => receiver.requests.some(({ raw }) => raw.includes("age moved up")));
  await send(notification("alert.resolved", [resolved(age)]));
  await expectActive([]);
  await eventually(() => receiver.requests.at(-1).body.status === "resolved");
});

test("a resend extends the same alert, and keeps its story", async () => {
  const { url, active } = await startAlertmanager();
  const { send, channel } = open({ type: "alertmanager", urls: [url], resend: "30s" });
  await send(notification("alert.firing", [amount], { story: STORY }));
  const [before] = await active();
  await channel.refresh.send([{ ...amount, reason: "amount moved further" }], LINKS, signal);
  const { fingerprint, startsAt } = before;
  const after = await active();
  expect(after).toMatchObject([
    { fingerprint, startsAt, annotations: { description: "amount moved further", cause: STORY.cause } },
  ]);
  expect(Date.parse(after[0].endsAt)).toBeGreaterThan(Date.parse(before.endsAt));
  expect(channel.refresh.every).toBe(30_000);
});

test("a subject that resolves and fires again in one step stays active", async () => {
  const { url, names } = await startAlertmanager();
  const { send } = open({ type: "alertmanager", urls: [url] });
  await send(notification("alert.firing", [age]));
  const again = { ...age, id: "again", fired_at: Date.now() };
  await send(notification("alert.resolved", [resolved(age)], { firing: [again] }));
  expect(await names()).toEqual(["age warning"]);
});

test("one live instance is enough for an alert, but a test needs them all", async () => {
  const broken = await startReceiver((_request, response) => response.writeHead(404).end());
  const live = await startAlertmanager();
  const { send } = open({ type: "alertmanager", urls: [broken.url, live.url] });
  await send(notification("alert.firing", [age]));
  expect(await live.names()).toEqual(["age warning"]);
  expect((await failureOf(send(notification("test")))).message).toBe("instance 1: the receiver answered 404");
  await live.stop();
  expect((await failureOf(send(notification("alert.firing", [age])))).advice.permanent).toBe(false);
});

test("awkward names are accepted and stay distinct, and a failure report ends by itself", async () => {
  const { url, active } = await startAlertmanager();
  const { send } = open({ type: "alertmanager", urls: [url] });
  const subjects = [...AWKWARD, "a b", "a\nb", `${"x".repeat(500)}1`, `${"x".repeat(500)}2`];
  const alerts = subjects.map((subject) => alert(subject));
  await send(notification("alert.firing", alerts));
  expect(await active()).toHaveLength(subjects.length);
  await send(notification("delivery.failed", [], { note: "chat answered 404" }));
  const report = (await active()).find(({ labels }) => labels.alertname === "DriftwardenDeliveryFailed");
  expect(report.annotations.description).toBe("chat answered 404");
  expect(Date.parse(report.endsAt) - Date.parse(report.startsAt)).toBe(300_000);
});
