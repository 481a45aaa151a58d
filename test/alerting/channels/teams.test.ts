import { expect, test } from "vitest";
import { startReceiver } from "../../support/receiver.js";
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
} from "./notifications.js";

/** As a Workflows webhook does: 202, or 413 for a message of over 28 KB. */
async function setUp() {
  const teams = await startReceiver(({ raw }, response) =>
    response.writeHead(Buffer.byteLength(raw) > 28_000 ? 413 : 202).end(),
  );
  const cards = () => teams.requests.map(({ body }) => body.attachments[0].content);
  return { teams, cards, ...open({ type: "teams", url: `${teams.url}/workflows/1?sig=secret` }) };
}

test("an alert and its end are Adaptive Cards, with the links as buttons", async () => {
  const { teams, cards, send } = await setUp();
  await send(notification("alert.firing", [critical(alert("amount"))]));
  await send(notification("alert.resolved", [resolved(alert("amount"))]));
  expect(teams.requests[0].body).toMatchObject({
    type: "message",
    attachments: [{ contentType: "application/vnd.microsoft.card.adaptive" }],
  });
  expect(cards().map(({ body }) => body[0].inlines[0])).toMatchObject([
    { text: "[Critical] fraud: amount drift", color: "attention" },
    { color: "good" },
  ]);
  expect(cards()[0].actions.map(({ url }) => url)).toEqual([LINKS.model, LINKS.runbook]);
});

test("users' text fits the limit, and is only ever in runs of plain text", async () => {
  const { cards, send } = await setUp();
  for (const text of AWKWARD) await send(filledWith(text));
  const kinds = cards().flatMap(({ body }) => body.flatMap(({ inlines }) => inlines.map(({ type }) => type)));
  expect([cards().length, new Set(kinds)]).toEqual([AWKWARD.length, new Set(["TextRun"])]);
});

test("a refusal does not show the address, which is the secret", async () => {
  const { teams, send } = await setUp();
  teams.answer = (_, response) => response.writeHead(401).end();
  const { message } = await failureOf(send(notification("alert.firing", [alert("amount")])));
  expect(message).toContain("401");
  expect(message).not.toContain("secret");
});
