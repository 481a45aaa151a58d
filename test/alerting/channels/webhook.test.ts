import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { startReceiver } from "../../support/receiver.js";
import { AWKWARD, alert, failureOf, LINKS, notification, open, STORY } from "./notifications.js";

const secret = `whsec_${Buffer.alloc(32, 7).toString("base64")}`;

test("a webhook is signed, keeps its id on a retry, and carries users' text unchanged", async () => {
  const receiver = await startReceiver((_request, response) => response.writeHead(503).end());
  const { send } = open({ type: "webhook", url: receiver.url, secret });
  const alerts = ["amount", ...AWKWARD].map((subject) => alert(subject));
  const firing = notification("alert.firing", alerts, { story: STORY });
  await failureOf(send(firing));
  receiver.answer = (_request, response) => response.end();
  await send(firing);
  const [first, { raw, headers }] = receiver.requests;
  expect(headers["webhook-id"]).toBe(first.headers["webhook-id"]);
  expect(new Webhook(secret).verify(raw, headers)).toMatchObject({
    type: "alert.firing",
    timestamp: "2026-03-02T10:10:00Z",
    data: {
      model: "fraud",
      subject: "amount",
      severity: "warning",
      firing: alerts.length,
      thread: "t1",
      since: "2026-03-02T10:00:00Z",
      note: null,
      ...STORY,
      links: LINKS,
      alerts: alerts.map(({ subject }) => ({ subject })),
    },
  });
  expect(() => new Webhook(secret).verify(raw.replace("fraud", "other"), headers)).toThrow(/signature/);
});

test("a report without alerts still names its model, and a login in the URL becomes a header", async () => {
  const receiver = await startReceiver();
  const { send } = open({ type: "webhook", url: receiver.url.replace("//", "//ops:p%40ss@") });
  await send(notification("delivery.failed", [], { note: "chat answered 404" }));
  const [{ body, headers }] = receiver.requests;
  expect(body.data).toMatchObject({ model: "fraud", alerts: [], note: "chat answered 404" });
  expect(headers.authorization).toBe(`Basic ${btoa("ops:p@ss")}`);
});
