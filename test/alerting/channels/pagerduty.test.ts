import { expect, test } from "vitest";
import {
  AWKWARD,
  alert,
  critical,
  failureOf,
  filledWith,
  LINKS,
  notification,
  open,
  resolved,
  STORY,
} from "./notifications.js";
import { answerWith, ROUTING_KEY, startPagerDuty } from "./services.js";

const [amount, age] = [critical(alert("amount")), alert("age")];
const update = notification("incident.updated", [amount], { note: "Rolled back to 6", story: STORY });

async function setUp(more = {}) {
  const pagerDuty = await startPagerDuty();
  return { pagerDuty, ...open({ type: "pagerduty", routing_key: ROUTING_KEY, url: pagerDuty.url, ...more }) };
}

test("a thread is one incident, resolved only when nothing is firing", async () => {
  const { pagerDuty, send } = await setUp();
  await send(notification("alert.firing", [amount], { story: STORY }));
  await send(notification("alert.firing", [age], { firing: [amount, age], story: STORY }));
  expect(pagerDuty.incidents).toMatchObject([
    {
      status: "triggered",
      severity: "critical",
      source: "fraud",
      summary: "[Critical] fraud: amount drift and 1 more",
      custom_details: { "Likely cause": STORY.cause, Alerts: { length: 2 } },
      links: [{ href: LINKS.model }, { href: LINKS.runbook }],
    },
  ]);
  await send(notification("alert.acknowledged", [age], { firing: [amount, age] }));
  expect(pagerDuty.incidents).toMatchObject([{ status: "triggered" }]);
  await send(notification("alert.acknowledged", [amount], { firing: [amount, age] }));
  await send(notification("alert.reminder", [amount, age]));
  await send(notification("alert.resolved", [resolved(amount)], { firing: [age] }));
  expect(pagerDuty.incidents).toMatchObject([{ status: "acknowledged" }]);
  await send(notification("alert.resolved", [resolved(age)]));
  await send(notification("alert.firing", [age], { thread: "t2" }));
  expect(pagerDuty.incidents).toMatchObject([
    { status: "resolved" },
    { status: "triggered", severity: "warning" },
  ]);
});

test("the responder's updates do not page, even after the incident was resolved by hand", async () => {
  const { pagerDuty, send } = await setUp();
  await send(notification("alert.firing", [amount]));
  pagerDuty.incidents[0].status = "resolved";
  await send(update);
  expect(pagerDuty.incidents).toHaveLength(1);
  expect(pagerDuty.changes).toMatchObject([{ summary: expect.stringContaining("Rolled back to 6") }]);
});

test("change events can be turned off", async () => {
  const { pagerDuty, send } = await setUp({ change_events: false });
  await send(update);
  expect(pagerDuty.requests).toEqual([]);
});

test.each([
  ["test", "info"],
  ["delivery.failed", "warning"],
])("a %s leaves one closed incident, even when retried halfway", async (type, severity) => {
  const { pagerDuty, send } = await setUp();
  pagerDuty.script.push(null, answerWith(500));
  await failureOf(send(notification(type)));
  await send(notification(type));
  expect(pagerDuty.incidents).toMatchObject([{ status: "resolved", severity }]);
});

test("users' text stays within the limits", async () => {
  const { pagerDuty, send } = await setUp();
  for (const [index, text] of AWKWARD.entries()) {
    await send({ ...filledWith(text), thread: `t${index}` });
    await send({ ...filledWith(text), type: "incident.updated" });
  }
  expect([pagerDuty.incidents.length, pagerDuty.changes.length]).toEqual([AWKWARD.length, AWKWARD.length]);
});
