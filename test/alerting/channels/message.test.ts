import { expect, test } from "vitest";
import { wordMessage } from "../../../src/alerting/channels/message.js";
import {
  AWKWARD,
  alert,
  critical,
  filledWith,
  LINKS,
  notification,
  resolved,
  STORY,
} from "./notifications.js";

const [amount, age] = [critical(alert("amount", { version: "7" })), alert("age")];

test("a message says what changed, since when, why, what was done, and where to look", () => {
  expect(wordMessage(notification("alert.firing", [amount, age], { story: STORY }))).toEqual({
    title: "[Critical] fraud: amount drift (version 7) and 1 more",
    note: null,
    changes: ["amount drift (version 7), critical: amount moved up", "age drift, warning: age moved up"],
    facts: [
      { label: "Since", text: "2026-03-02T10:00:00Z (10m)" },
      { label: "Likely cause", text: "An upstream feed broke." },
      { label: "Done so far", text: "Fell back to version 6" },
    ],
    links: [
      { text: "Model page", href: LINKS.model },
      { text: "Runbook", href: LINKS.runbook },
    ],
  });
});

test("a long list is cut, with a count of the rest", () => {
  const alerts = Array.from({ length: 40 }, (_, index) => alert(`f${index}`));
  const changesOf = (count) => wordMessage(notification("alert.firing", alerts.slice(0, count))).changes;
  expect(changesOf(40).slice(9)).toEqual(["f9 drift, warning: f9 moved up", "and 30 more"]);
  expect(changesOf(10)).toHaveLength(10);
});

test("only the end of a thread reads as resolved", () => {
  const partly = wordMessage(notification("alert.resolved", [resolved(age)], { firing: [amount] }));
  expect(partly.title).toBe("[Partly resolved] fraud: age drift");
  expect(partly.changes).toEqual(["age drift, resolved: back within its limits"]);
  expect(partly.facts).toContainEqual({ label: "Firing", text: "1 alert: amount drift (version 7)" });
  expect(wordMessage(notification("alert.resolved", [resolved(age)])).title).toMatch(/^\[Resolved\] fraud/);
  expect(wordMessage(notification("delivery.failed")).title).toMatch(/^\[Undelivered\] fraud/);
});

test("a link that is too long or not to a web page is left out", () => {
  const links = { model: `https://example.com/${"a".repeat(1000)}`, runbook: "javascript:alert(1)" };
  expect(wordMessage(notification("alert.firing", [age], { links })).links).toEqual([]);
});

test("users' text becomes single lines of whole characters", () => {
  for (const text of AWKWARD) {
    const { title, note, changes, facts } = wordMessage(filledWith(text));
    for (const line of [title, note ?? "", ...changes, ...facts.map((fact) => fact.text)]) {
      expect(line).not.toMatch(/[\p{Cc}\p{Cs}\u202e]/u);
      expect(line.length).toBeLessThan(1100);
    }
  }
});
