import { createChannel } from "../../../src/alerting/channels/create.js";
import { toDelivery } from "../../../src/alerting/delivery.js";
import { NO_INCIDENT_SUMMARY } from "../../../src/alerting/notification.js";
import { channelSchema } from "../../../src/config/channels.js";

export const START = Date.parse("2026-03-02T10:00:00Z");
export const LINKS = { model: "https://dw.example/models/fraud", runbook: "https://wiki.example/?a=1&b=2" };
export const STORY = { incident: "inc1", cause: "An upstream feed broke.", done: ["Fell back to version 6"] };

export const alert = (subject, more = {}) => ({
  id: `alert-${subject}`,
  model: "fraud",
  version: "",
  detector: "drift",
  subject,
  created_at: START,
  state: "firing",
  severity: "warning",
  reason: `${subject} moved up`,
  metrics: {},
  fired_at: START,
  resolved_at: null,
  clear_since: null,
  resolution: null,
  ...more,
});
export const critical = (each) => ({ ...each, severity: "critical" });
export const resolved = (each) => ({
  ...each,
  state: "resolved",
  resolved_at: START + 1000,
  resolution: "back within its limits",
});

export const notification = (type, alerts = [], more = {}) => ({
  type,
  at: START + 600_000,
  since: START,
  model: "fraud",
  channel: "ops",
  thread: "t1",
  sequence: 0,
  alerts,
  firing: type === "alert.resolved" ? [] : alerts,
  note: null,
  story: NO_INCIDENT_SUMMARY,
  links: LINKS,
  ...more,
});

export const AWKWARD = [
  "<!channel> <@U123> <https://example.com|click> @here *bold* `code` :smile:",
  'a\r\nBcc: other@example.com\r\n\r\n.\r\n<img src=x onerror="alert(1)">',
  "=?utf-8?q?=0D=0Ahidden?=",
  "&".repeat(20_000),
  '"\\'.repeat(10_000),
  "😀".repeat(5000),
  `x${"😀".repeat(5000)}`,
  "half \ud83d a pair \u0000\u202e",
  "__proto__",
  "",
];

/** The largest notification there can be, with `text` wherever a user's words can go. */
export function filledWith(text) {
  const alerts = Array.from({ length: 200 }, (_, index) =>
    alert(text, { id: `a${index}`, model: text, version: text, reason: text }),
  );
  const link = `https://example.com/?${"a&".repeat(100)}|>${"b".repeat(600)}`;
  return notification("alert.firing", alerts, {
    model: text,
    note: text,
    links: { model: link, runbook: link },
    story: { incident: "inc1", cause: text, done: Array(50).fill(text) },
  });
}

/** A channel from its configuration. `send` numbers a thread and keeps its memo, as the outbox does. */
export function open(config) {
  const channel = createChannel(channelSchema.parse(config));
  const threads = new Map();
  async function send(message, signal = new AbortController().signal) {
    const { sequence = 0, memo = undefined } = threads.get(message.thread) ?? {};
    const { id, notification } = toDelivery({ ...message, sequence });
    const returned = await channel.send(notification, { id, signal, memo });
    threads.set(message.thread, { sequence: sequence + 1, memo: memo ?? returned });
  }
  return { channel, send };
}

/** The error that an attempt ends with. */
export const failureOf = (attempt) =>
  attempt.then(
    () => Promise.reject(new Error("The attempt succeeded")),
    (error) => error,
  );
