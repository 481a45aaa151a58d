import { expect, test } from "vitest";
import {
  AWKWARD,
  alert,
  critical,
  failureOf,
  filledWith,
  notification,
  open,
  resolved,
  STORY,
} from "./notifications.js";
import { answerWith, startSlack, TOKEN, textsOf } from "./services.js";

const [amount, age] = [alert("amount"), alert("age")];
const firing = notification("alert.firing", [amount], { story: STORY });
const over = notification("alert.resolved", [resolved(amount)]);
const notOk = (error) => answerWith(200, { ok: false, error });

async function setUp(more = {}) {
  const slack = await startSlack();
  return {
    slack,
    ...open({ type: "slack", token: TOKEN, channel: "#ml", url: `${slack.url}/api`, ...more }),
  };
}

const outline = ({ messages }) =>
  messages.map(({ text, thread_ts, reply_broadcast }) => {
    const place = thread_ts === messages[0].ts ? "reply" : (thread_ts ?? "top");
    return `${reply_broadcast ? "broadcast" : place} ${text}`;
  });

test("updates go in the thread, the turn to critical is broadcast, and the end edits the first message", async () => {
  const { slack, send } = await setUp();
  await send(firing);
  expect(textsOf(slack.messages[0].blocks).map(({ text }) => text)).toEqual([
    "[Warning] fraud: amount drift",
    "• amount drift, warning: amount moved up",
    "Since: 2026-03-02T10:00:00Z (10m)\nLikely cause: An upstream feed broke.\nDone so far: Fell back to version 6",
    "<https://dw.example/models/fraud|Model page>",
    "<https://wiki.example/?a=1&amp;b=2|Runbook>",
  ]);
  const both = [critical(amount), critical(age)];
  await send(notification("alert.firing", [age], { firing: [amount, age] }));
  await send(notification("alert.firing", [both[0]], { firing: [both[0], age] }));
  await send(notification("alert.firing", [both[1]], { firing: both }));
  await send(notification("alert.reminder", both));
  await send(notification("alert.acknowledged", both, { note: "on-call: looking" }));
  await send(notification("alert.resolved", [resolved(age)], { firing: [both[0]] }));
  expect(slack.messages[0].text).toMatch(/^\[Warning\]/);
  await send(over);
  expect(outline(slack)).toEqual([
    "top [Resolved] fraud: no alerts are firing",
    "reply [Warning] fraud: age drift",
    "broadcast [Critical] fraud: amount drift",
    "reply [Critical] fraud: age drift",
    "broadcast [Still critical] fraud: amount drift and 1 more",
    "reply [Acknowledged] fraud: amount drift and 1 more",
    "reply [Partly resolved] fraud: age drift",
    "reply [Resolved] fraud: no alerts are firing",
  ]);
});

test("when the first message never got through, the next one tells all and starts the thread", async () => {
  const { slack, send } = await setUp();
  slack.script.push(notOk("not_in_channel"));
  expect((await failureOf(send(firing))).message).toMatch(/not_in_channel. Invite the app/);
  await send(notification("alert.firing", [age], { firing: [critical(amount), age] }));
  await send(notification("incident.updated", [amount], { note: "Rolled back" }));
  expect(outline(slack)).toEqual([
    "top [Critical] fraud: amount drift and 1 more",
    "reply [Update] fraud: amount drift",
  ]);
});

test.each([
  ["edit", [answerWith(503)]],
  ["reply", [null, answerWith(503)]],
])("retrying a resolve whose %s failed posts one reply", async (_call, script) => {
  const { slack, send } = await setUp();
  await send(firing);
  slack.script.push(...script);
  expect((await failureOf(send(over))).advice.permanent).toBe(false);
  await send(over);
  expect(outline(slack).map((line) => line.slice(0, 14))).toEqual(["top [Resolved]", "reply [Resolve"]);
});

test("news still reaches the channel when the first message cannot be edited or replied to", async () => {
  const { slack, send } = await setUp();
  await send(firing);
  slack.script.push(notOk("cannot_reply_to_message"));
  await send(notification("alert.firing", [age], { firing: [amount, age] }));
  slack.script.push(notOk("edit_window_closed"));
  await send(over);
  expect(outline(slack).slice(1)).toEqual([
    "top [Warning] fraud: amount drift and 1 more",
    "broadcast [Resolved] fraud: no alerts are firing",
  ]);
});

test.each([
  [notOk("internal_error"), false],
  [notOk("ratelimited"), false],
  [notOk("is_archived"), true],
  [answerWith(200, "<html>hunter2 is blocked by the proxy</html>"), false],
  [answerWith(200, "null"), false],
])("a 200 that is not ok is a failure (%#)", async (answer, permanent) => {
  const { slack, send } = await setUp();
  slack.script.push(answer);
  const failure = await failureOf(send(firing));
  expect(Boolean(failure.advice.permanent)).toBe(permanent);
  expect(failure.message).not.toContain("hunter2");
  expect(slack.requests).toHaveLength(1);
});

test.each(["slack", "slack_webhook"])("users' text stays text, within every limit, in %s", async (type) => {
  const { slack, ...api } = await setUp();
  const { send } = type === "slack" ? api : open({ type, url: `${slack.url}/services/T1/B1/x` });
  for (const text of AWKWARD) await send(filledWith(text));
  expect(slack.messages).toHaveLength(AWKWARD.length);
  expect(slack.messages[0].text).toContain("&lt;!channel&gt;");
  for (const { text, blocks, mrkdwn } of slack.messages) {
    expect(String(mrkdwn)).toBe("false");
    const words = textsOf(blocks.slice(0, -1));
    expect(words.filter(({ type, emoji }) => type !== "plain_text" || emoji)).toEqual([]);
    expect([text, ...words.map((each) => each.text)].join("")).not.toMatch(/[<>]|&(?!amp;|lt;|gt;)/);
    expect(words.some((each) => each.text.endsWith("and 190 more"))).toBe(true);
    for (const link of blocks.at(-1).elements) expect(link.text).toMatch(/^<https:[^<>|]+\|[\w ]+>$/);
  }
});
