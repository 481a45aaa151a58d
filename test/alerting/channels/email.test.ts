import { afterEach, expect, test, vi } from "vitest";
import {
  AWKWARD,
  alert,
  failureOf,
  filledWith,
  LINKS,
  notification,
  open,
  resolved,
  STORY,
} from "./notifications.js";
import { smtpError, startSmtp } from "./smtp.js";

const firing = notification("alert.firing", [alert("amount")], { story: STORY });
const EVERYONE = ["a@example.com", "b@example.com"];

afterEach(() => vi.useRealTimers());

test("mails have text and HTML, form a thread, and keep their id across a restart", async () => {
  const { mails, config } = await startSmtp();
  const { send } = open(config);
  await send(firing);
  await send(notification("alert.resolved", [resolved(alert("amount"))]));
  await open(config).send(firing);
  const [first, second, repeat] = mails;
  expect(first).toMatchObject({ subject: "[Warning] fraud: amount drift", recipients: EVERYONE });
  for (const words of ["amount moved up", STORY.cause, STORY.done[0], "2026-03-02T10:00:00Z", LINKS.model]) {
    expect(first.text).toContain(words);
    expect(first.html).toContain(words);
  }
  expect(second).toMatchObject({ inReplyTo: first.messageId, references: first.messageId });
  expect(second.messageId).not.toBe(first.messageId);
  expect(repeat.messageId).toBe(first.messageId);
});

test("users' text adds no header, recipient or markup", async () => {
  const { mails, config } = await startSmtp();
  await open(config).send(firing);
  await Promise.all(AWKWARD.map((text) => open(config).send(filledWith(text))));
  expect(mails).toHaveLength(AWKWARD.length + 1);
  for (const { headers, subject, recipients, html, raw } of mails) {
    expect([...headers.keys()]).toEqual([...mails[0].headers.keys()]);
    expect(recipients).toEqual(EVERYONE);
    expect(subject).not.toMatch(/\p{Cc}/u);
    expect(html.replace(/<\/?(h3|p|ul|li|b|br|a)>|<a href="https:[^"<>]+">/g, "")).not.toMatch(/[<>"]/);
    expect(Math.max(...raw.split("\r\n").map((line) => line.length))).toBeLessThanOrEqual(998);
  }
  expect(mails.some(({ text }) => text.includes(AWKWARD[0]))).toBe(true);
});

test.each([
  [["DATA"], 451, false],
  [["DATA"], 554, true],
  [EVERYONE, 450, false],
  [EVERYONE, 550, true],
  [["b@example.com"], 550, true],
])("%s refused with %i is permanent: %s", async (stages, code, permanent) => {
  const { refuse, config } = await startSmtp();
  for (const stage of stages) refuse.set(stage, code);
  const failure = await failureOf(open(config).send(firing));
  expect(failure).toMatchObject({ advice: { permanent }, message: expect.stringContaining(`(${code})`) });
  expect(failure.message).not.toContain("hunter2");
});

test("a retry goes only to the recipients who were put off", async () => {
  const { mails, refuse, config } = await startSmtp();
  const { send } = open(config);
  refuse.set("b@example.com", 450);
  expect((await failureOf(send(firing))).message).toContain("1 of 2 recipients");
  refuse.clear();
  await send(firing);
  expect(mails.map(({ recipients }) => recipients)).toEqual([["a@example.com"], ["b@example.com"]]);
});

test("a wrong password is permanent, and is not repeated in the error", async () => {
  const onAuth = (_login, _session, done) => done(smtpError(535));
  const { config } = await startSmtp({ onAuth, allowInsecureAuth: true });
  const failure = await failureOf(open({ ...config, username: "dw", password: "hunter2" }).send(firing));
  expect(failure).toMatchObject({
    message: "the mail server refused the login (535)",
    advice: { permanent: true },
  });
});

test.each([
  [{}, /refused STARTTLS/],
  [{ disabledCommands: [] }, /certificate is not trusted/],
])("by default nothing is sent without trusted encryption (%#)", async (options, cause) => {
  const { mails, config } = await startSmtp(options);
  expect((await failureOf(open({ ...config, tls: undefined }).send(firing))).message).toMatch(cause);
  expect(mails).toEqual([]);
});

test("a server that falls silent ends in a timeout", async () => {
  const { config } = await startSmtp({ onMailFrom: () => vi.advanceTimersByTime(30_000) });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  const failure = await failureOf(open(config).send(firing));
  expect(failure.message).toBe("no answer in time");
  expect(failure.advice.permanent).toBeFalsy();
});
