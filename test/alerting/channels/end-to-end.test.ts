import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { Random } from "../../../src/common/random.js";
import { parseConfig } from "../../../src/config/load.js";
import { runCli } from "../../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../../support/files.js";
import { eventually, startService } from "../../support/service.js";
import { answerWith, ROUTING_KEY, startPagerDuty, startSlack, TOKEN } from "./services.js";
import { startSmtp } from "./smtp.js";

async function startBoth() {
  const [slack, pagerDuty] = [await startSlack(), await startPagerDuty()];
  const channels = {
    chat: { type: "slack", token: TOKEN, channel: "#ml", url: `${slack.url}/api` },
    pager: { type: "pagerduty", routing_key: ROUTING_KEY, url: pagerDuty.url },
  };
  return { slack, pagerDuty, channels };
}

const notifyTest = (name, channels, env = {}) =>
  runCli(["notify-test", name, "--config", writeScratch("dw.yaml", stringify({ channels }))], { env });

test("forty features drifting make one Slack message and one PagerDuty incident", async () => {
  const { slack, pagerDuty, channels } = await startBoth();
  slack.script.push(answerWith(429, "", { "retry-after": "1" }));
  pagerDuty.script.push(answerWith(500));
  const random = new Random(6);
  const row = (mean) =>
    Object.fromEntries(Array.from({ length: 40 }, (_, i) => [`f${i}`, random.normal(mean)]));
  const rows = (mean) => Array.from({ length: 1000 }, () => row(mean));
  const fraud = {
    baseline: writeScratch("train.csv", toCsv(rows(0))),
    schedule: "* * * * * *",
    window: "1h",
    alert: { for: "1s" },
    responder: { mode: "off" },
  };
  const service = await startService({ channels, models: { fraud: { ...fraud, warm_up: "0s" } } });
  const events = rows(1).map((features) => ({ model: "fraud", features }));
  await service.post("/v1/predictions", events);
  await eventually(() => slack.messages.length > 0 && pagerDuty.incidents.length > 0);
  const windowEnd = async () => Date.parse((await service.get("/v1/models/fraud")).window.end);
  const later = (await windowEnd()) + 2000;
  await eventually(async () => (await windowEnd()) >= later);

  const { alerts } = await service.get("/v1/alerts");
  expect(alerts.filter(({ detector }) => detector === "drift")).toHaveLength(40);
  const title = expect.stringMatching(/^\[Critical\] fraud: f\d+ drift and \d\d more$/);
  expect(slack.messages).toMatchObject([{ text: title }]);
  expect(pagerDuty.incidents).toMatchObject([{ summary: title, status: "triggered", severity: "critical" }]);
  expect(await service.stop()).toBe(0);
  expect(JSON.stringify(service.logs)).not.toContain("hunter2");
});

test("notify-test tries one channel, and says why it failed", async () => {
  const { slack, pagerDuty, channels } = await startBoth();
  const [chat, pager, refused, unknown] = await Promise.all([
    notifyTest("chat", channels),
    notifyTest("pager", channels),
    notifyTest("chat", { chat: { ...channels.chat, token: "xoxb-wrong" } }),
    notifyTest("pagr", channels),
  ]);
  expect(chat).toEqual({ status: 0, stdout: "chat (slack) accepted the test.\n", stderr: "" });
  expect(slack.messages).toMatchObject([{ text: "[Test] Driftwarden can reach chat" }]);
  expect(pager.status).toBe(0);
  expect(pagerDuty.incidents).toMatchObject([{ status: "resolved", severity: "info" }]);
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/invalid_auth. Check the token/),
  });
  expect(unknown).toMatchObject({ status: 2, stderr: expect.stringContaining('Did you mean "pager"?') });
});

test.each(["starttls", "implicit"])(
  "email logs in over %s TLS, trusting a private authority",
  async (tls) => {
    const folder = scratchFolder();
    const [key, cert] = [join(folder, "key.pem"), join(folder, "cert.pem")];
    const request = "req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
    const { mails, config } = await startSmtp({
      key: readFileSync(key),
      cert: readFileSync(cert),
      secure: tls === "implicit",
      onAuth: ({ username, password }, _session, done) => done(null, { user: `${username}:${password}` }),
    });
    const mail = { ...config, tls, username: "dw", password: "hunter2" };
    expect(await notifyTest("mail", { mail }, { NODE_EXTRA_CA_CERTS: cert })).toMatchObject({ status: 0 });
    expect(mails).toMatchObject([{ secure: true, user: "dw:hunter2" }]);
  },
);

const mail = { type: "email", host: "127.0.0.1", from: "a@example.com", to: ["b@example.com"] };
const url = "http://127.0.0.1/";

test.each([
  [{ type: "pagerduty", routing_key: "hunter2" }, /routing_key: is not an integration key/],
  [{ type: "slack", token: "hunter2 x", channel: "C1" }, /token: is not a Slack token/],
  [{ ...mail, password: "hunter2" }, /only one of username and password/],
  [{ ...mail, to: ["a@example.com, b@example.com"] }, /to\[0\]: is not one email address/],
  [{ ...mail, from: "a@example.com\nBcc: b@example.com" }, /from: is not one email address/],
  [{ type: "webhook", url, headers: { authorization: "hunter2\nx" } }, /cannot be sent in a header/],
  [{ type: "alertmanager", urls: [url], labels: { "my-team": "a" } }, /is not a label name/],
  [{ type: "alertmanager", urls: [url], labels: { severity: "a" } }, /is set by Driftwarden/],
  [{ type: "alertmanager", urls: [url], resend: "0s" }, /resend: is too short/],
])("a channel that could never deliver is refused when loading (%#)", (ops, cause) => {
  const load = () => parseConfig(stringify({ channels: { ops } }), { file: "dw.yaml", env: {} });
  expect(load).toThrow(cause);
  expect(load).not.toThrow(/hunter2/);
});
