import { createHmac } from "node:crypto";
import { afterAll, expect, test } from "vitest";
import { channelSchema } from "../../../src/config/channels.js";
import { isReplyUrl } from "../../../src/server/slack/reply.js";
import { headerFault, isSignedWith } from "../../../src/server/slack/signature.js";
import { startReceiver } from "../../support/receiver.js";
import { eventually, startService } from "../../support/service.js";
import { AWKWARD, alert, filledWith, notification, open, STORY } from "./notifications.js";
import { startSlack, TOKEN } from "./services.js";

const SECRET = "0123456789abcdef0123456789abcdef";
const OTHER_SECRET = "fedcba9876543210fedcba9876543210";
const slack = await startSlack();
const plain = { type: "slack", token: TOKEN, channel: "#ml", url: `${slack.url}/api/` };
const chat = { ...plain, signing_secret: SECRET, operators: ["U111", "U222"] };

const feed = await startReceiver((_request, response) => response.writeHead(503).end());
const model = {
  schedule: "* * * * * *",
  alert: { for: "0s" },
  responder: { fallback_version: "6", upstream: { features: feed.url } },
};
const service = await startService({
  channels: { chat, other: { ...plain, signing_secret: OTHER_SECRET, operators: ["U999"] } },
  routes: [{ to: ["chat"] }],
  models: { fraud: model, clicks: model },
});
afterAll(() => service.stop());
for (const name of ["fraud", "clicks"])
  await service.post("/v1/predictions", Array(500).fill({ model: name, version: "7" }));

const buttonsOf = ({ blocks }) =>
  blocks.flatMap(({ type, elements }) => (type === "actions" ? elements : []));
const shown = (name, of = "fraud") =>
  eventually(() =>
    slack.messages
      .filter(({ text }) => text.includes(`] ${of}:`))
      .flatMap(buttonsOf)
      .find(({ action_id }) => action_id === name),
  );
const requests = async () => (await service.get("/v1/audit?type=request")).entries;

function post(body, { secret = SECRET, age = 0 } = {}) {
  const timestamp = String(Math.floor(Date.now() / 1000) - age);
  return service.post("/v1/slack/interactions", body, {
    "content-type": "application/x-www-form-urlencoded",
    "x-slack-request-timestamp": timestamp,
    "x-slack-signature": `v0=${createHmac("sha256", secret).update(`v0:${timestamp}:${body}`).digest("hex")}`,
  });
}

let turn = 0;

/** The form that Slack posts for a click. */
function formOf({ action_id, value }, user = "U111", base = slack.url) {
  const payload = {
    type: "block_actions",
    user: { id: user, username: "on-call", team_id: "T1" },
    response_url: `${base}/actions/${++turn}`,
    actions: [{ type: "button", action_id, value, block_id: "b", action_ts: `1772445600.${turn}` }],
  };
  return new URLSearchParams({ payload: JSON.stringify(payload) }).toString();
}

/** Gives what the person is told. */
async function send(form) {
  const { pathname } = new URL(JSON.parse(new URLSearchParams(form).get("payload")).response_url);
  const seen = slack.requests.length;
  expect(await post(form)).toMatchObject({ status: 200, body: "" });
  const { body } = await eventually(() => slack.requests.slice(seen).find(({ path }) => path === pathname));
  expect(body).toMatchObject({ response_type: "ephemeral", replace_original: false });
  return body.text;
}
const click = (button, user = undefined) => send(formOf(button, user));

test("a request that is unsigned, stale, altered or signed for another channel changes nothing", async () => {
  const form = formOf(await shown("approve"), "U999");
  const answers = [
    await service.post("/v1/slack/interactions", form),
    await post(form, { age: 310 }),
    await post(form, { secret: "a-secret-that-no-channel-has" }),
    await post(form, { secret: OTHER_SECRET }),
    await post("payload=%7B"),
  ];
  expect(answers.map(({ status, body }) => `${status} ${body.detail}`)).toEqual([
    "401 X-Slack-Signature is missing or malformed.",
    expect.stringMatching(/^401 .*five minutes/),
    expect.stringMatching(/^401 The signature matches no/),
    expect.stringMatching(/^403 That button belongs to no channel/),
    "400 The form's payload is not JSON.",
  ]);
  expect((await post("ssl_check=1")).status).toBe(200);
  expect(await requests()).toEqual([]);
});

test("somebody who is not on this channel's list is told so", async () => {
  for (const name of ["approve", "acknowledge", "false_alarm"])
    expect(await click(await shown(name), "U999")).toMatch(/nothing was changed.*U999/);
  expect(await requests()).toEqual([]);
  expect((await service.get("/v1/models/fraud/route")).mode).toBe("normal");
});

test("Slack's request is answered while the reply is still under way", async () => {
  let held = null;
  const before = slack.answer;
  slack.answer = (request, response) => {
    if (request.path.startsWith("/actions/")) held = response;
    else before(request, response);
  };
  expect((await post(formOf(await shown("approve"), "U999"))).status).toBe(200);
  await eventually(() => held);
  slack.answer = before;
  expect(held.destroyed).toBe(false);
  held.end();
});

test("a double click approves once, and a late rejection is told who decided", async () => {
  const approve = await shown("approve");
  expect(approve.text.text).toBe("Approve: Fall back to version 6");
  const told = await Promise.all([click(approve), click(approve)]);
  expect(told.filter((text) => text.includes("not awaiting approval"))).toHaveLength(1);
  expect(await click(await shown("reject"), "U222")).toMatch(/not awaiting approval.*decided by slack:U111/);
  expect((await service.get("/v1/models/fraud/route")).mode).toBe("fallback");
  expect(await requests()).toMatchObject([
    { actor: "slack:U111 (on-call)", model: "fraud", summary: "Approved: Fall back to version 6" },
  ]);
});

test("a rejection is carried out, but no reply goes to a server that is not Slack's", async () => {
  const elsewhere = await startReceiver();
  await post(formOf(await shown("reject", "clicks"), "U222", elsewhere.url));
  await eventually(() => service.logs.some(({ msg }) => msg === "response_url is not Slack's"));
  expect((await service.get("/v1/actions?model=clicks&status=rejected")).actions).toMatchObject([
    { decided_by: "slack:U222 (on-call)" },
  ]);
  expect(elsewhere.requests).toEqual([]);
});

test("the first acknowledgement stands", async () => {
  expect(await click(await shown("acknowledge"))).toMatch(/^Acknowledged \d alert/);
  expect(await click(await shown("acknowledge"), "U222")).toContain("already acknowledged");
  const { alerts } = await service.get("/v1/alerts?state=firing");
  const by = (name) => alerts.find((each) => each.model === name).acknowledgement?.by;
  expect([by("fraud"), by("clicks")]).toEqual(["slack:U111 (on-call)", undefined]);
});

test("a verdict is given once, and a request that is sent again does not bring it back", async () => {
  const real = formOf(await shown("real"));
  expect(await send(real)).toBe("Marked the incident as real.");
  expect(await click(await shown("real"), "U222")).toContain("already marked as real by slack:U111");
  expect(await click(await shown("false_alarm"), "U222")).toBe("Marked the incident as a false alarm.");
  expect(await send(real)).toContain("already been handled");
  expect((await service.get("/v1/feedback")).feedback).toMatchObject([
    { verdict: "false_alarm", actor: "slack:U222 (on-call)", undone_at: null },
    { verdict: "real", undone_by: "slack:U222 (on-call)" },
  ]);
  // The feed still fails, so a new thread begins. The old thread's button leaves it alone.
  expect(await click(await shown("acknowledge"))).toBe("None of this thread's alerts is firing.");
});

test("buttons need the secret, and a delivery from before proposals were listed is still sent", async () => {
  const own = await startSlack();
  const url = `${own.url}/api/`;
  const old = notification("alert.firing", [alert("amount")], { story: STORY });
  await open({ ...plain, url }).send(old);
  await open({ ...chat, url }).send(old);
  await open({ ...chat, url }).send(notification("test"));
  expect(own.messages.map((message) => buttonsOf(message).map(({ action_id }) => action_id))).toEqual([
    [],
    ["acknowledge", "false_alarm", "expected", "real"],
    [],
  ]);
});

test("the largest message keeps within Slack's limits, and users' text stays text", async () => {
  const own = await startSlack();
  for (const text of AWKWARD) {
    const full = filledWith(text);
    const story = { ...full.story, proposals: Array(20).fill({ id: "a1", summary: text }) };
    await open({ ...chat, url: `${own.url}/api/` }).send({ ...full, story });
  }
  expect(own.messages.map((message) => buttonsOf(message).length)).toEqual(AWKWARD.map(() => 10));
  expect(JSON.stringify(own.messages.flatMap(buttonsOf))).not.toMatch(/<|mrkdwn/);
});

test("a signature covers the body and the time, for five minutes either way", () => {
  const digest = createHmac("sha256", SECRET).update("v0:1000:payload=1").digest("hex");
  const signed = { timestamp: "1000", signature: `v0=${digest}` };
  expect(isSignedWith(SECRET, signed, Buffer.from("payload=1"))).toBe(true);
  expect(isSignedWith(SECRET, signed, Buffer.from("payload=2"))).toBe(false);
  expect(isSignedWith(SECRET, { ...signed, timestamp: "1001" }, Buffer.from("payload=1"))).toBe(false);
  const fresh = [699, 700, 1300, 1301].map((second) => headerFault(signed, second * 1000) === null);
  expect(fresh).toEqual([false, true, true, false]);
});

test.each([
  ["https://hooks.slack.com/actions/T1/1/x", true],
  ["https://slack.example/actions/1", true],
  ["http://hooks.slack.com/actions/T1/1/x", false],
  ["https://hooks.slack.com.example/actions", false],
  ["https://hooks.slack.com@other.example/", false],
  ["https://slack.example:8443/", false],
  ["", false],
])("whether %s may be replied to", (url, allowed) => {
  expect(isReplyUrl(url, "https://slack.example/api/")).toBe(allowed);
});

test.each([
  [{ signing_secret: SECRET }, "only one of signing_secret and operators"],
  [{ operators: ["U111"] }, "only one of signing_secret and operators"],
  [{ signing_secret: SECRET, operators: ["@on-call"] }, "is not a Slack user id"],
  [{ signing_secret: "", operators: ["U111"] }, "is too short"],
])("the configuration %j is refused", (keys, message) => {
  expect(channelSchema.safeParse({ ...plain, ...keys }).error.message).toContain(message);
});
