import { ALERTS } from "../../src/alerting/alert.js";
import { NO_MUTING } from "../../src/alerting/muting.js";
import { NO_INCIDENT_SUMMARY } from "../../src/alerting/notification.js";
import { advanceAlerts } from "../../src/alerting/state-machine.js";
import { advanceThreads, THREADS } from "../../src/alerting/threads.js";
import { configSchema } from "../../src/config/schema.js";

export const MINUTE = 60_000;
export const hook = { type: "webhook", url: "http://127.0.0.1:9/unused" };

export const finding = (subject, status, more = {}) => ({
  detector: "drift",
  subject,
  status,
  rows: status === "no_data" ? 0 : 1000,
  reason: `${subject} is ${status}`,
  metrics: {},
  ...more,
});

/** A configuration with the model `fraud` and the channel `ops`. */
export const configWith = (model = {}, more = {}) =>
  configSchema.parse({ channels: { ops: hook }, models: { fraud: model }, ...more });

/** The alerting half of a step, without the responder's part in it. */
function advance({ alerts: open, threads: before, muting }, config, findings, now) {
  const [model, settings] = ["fraud", config.models.fraud];
  const alerts = advanceAlerts(open, { model, findings, now, credit: 0, held: () => false }, settings.alert);
  const situation = {
    model,
    settings,
    alerts,
    muting,
    story: NO_INCIDENT_SUMMARY,
    updates: [],
    now,
    replayed: false,
  };
  const { threads, notifications } = advanceThreads(before, situation, config);
  const latest = new Map([...before, ...threads].map((thread) => [thread.id, thread]));
  const state = {
    alerts: alerts.filter(ALERTS.isOpen),
    threads: [...latest.values()].filter(THREADS.isOpen),
    muting,
  };
  return { state, notifications };
}

/** A notification in a line: its minute, type and subjects. */
export const brief = ({ at, type, alerts }) =>
  `${at / MINUTE} ${type.replace("alert.", "")} ${alerts.map(({ subject }) => subject)}`;

/** A model that is evaluated once a minute, on a virtual clock. */
export function timeline(model = {}, more = {}) {
  const self = {
    config: configWith(model, more),
    state: { alerts: [], threads: [], muting: NO_MUTING },
    minute: 0,
    sent: [],
    /** Sees the same findings for so many minutes. */
    run(minutes, ...findings) {
      for (const end = self.minute + minutes; self.minute < end; self.minute++) {
        const step = advance(self.state, self.config, findings, self.minute * MINUTE);
        self.state = step.state;
        self.sent.push(...step.notifications);
      }
      return self;
    },
    said: (channel = "ops") => self.sent.filter((each) => each.channel === channel).map(brief),
    mute(kind, ...records) {
      const { muting } = self.state;
      self.state = { ...self.state, muting: { ...muting, [kind]: [...muting[kind], ...records] } };
      return self;
    },
  };
  return self;
}
