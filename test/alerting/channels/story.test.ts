import { expect, test } from "vitest";
import { NO_MUTING } from "../../../src/alerting/muting.js";
import { advanceThreads } from "../../../src/alerting/threads.js";
import { configSchema } from "../../../src/config/schema.js";
import { summaryOf } from "../../../src/responder/incident-summary.js";
import { alert, resolved, START } from "./notifications.js";

const config = configSchema.parse({
  channels: { ops: { type: "webhook", url: "http://127.0.0.1/unused" } },
  models: { fraud: { alert: { for: "0s" } } },
});
const [amount, age] = [alert("amount"), alert("age")];
const incident = (id, diagnosis, { id: held, subject, detector }) => ({
  id,
  diagnosis,
  evidence: [`The cause of ${id}.`],
  created_at: START,
  closed_at: null,
  alerts: [held],
  subjects: [subject],
  detectors: [detector],
});
const [feed, drift] = [incident("feed", "upstream_data", amount), incident("drift", "population_drift", age)];
const action = (type, status, of) => ({ id: type, type, status, incident: of, from: null, to: null });

function tell(threads, alerts, state, updates = []) {
  const now = START + 5000;
  const story = summaryOf({ actions: [], ...state }, now);
  const settings = config.models.fraud;
  const situation = {
    model: "fraud",
    settings,
    alerts,
    muting: NO_MUTING,
    story,
    updates,
    now,
    replayed: false,
  };
  return advanceThreads(threads, situation, config);
}

test("each message speaks of its own alert's incident, even after the incident has let go of it", () => {
  const state = { incidents: [feed, drift], actions: [action("fallback", "taken", "feed")] };
  const first = tell([], [amount], state);
  const second = tell(first.threads, [amount, age], state, [
    { text: "Fell back.", incident: "feed" },
    { text: "Retraining.", incident: "drift" },
    { text: "Version 8: Registered.", incident: null },
  ]);
  const over = { ...drift, alerts: [], closed_at: START + 1000 };
  const third = tell(second.threads, [amount, resolved(age)], { incidents: [feed, over] });
  expect([first, second, third].flatMap(({ notifications }) => notifications)).toMatchObject([
    { type: "alert.firing", story: { incident: "feed", done: ["Fall back: taken"] } },
    { type: "alert.firing", story: { incident: "drift", cause: "The cause of drift.", done: [] } },
    { type: "incident.updated", story: { incident: "feed" } },
    { type: "incident.updated", story: { incident: "drift" } },
    { type: "incident.updated", story: { incident: null } },
    { type: "alert.resolved", story: { incident: "drift" } },
  ]);
});

test("a proposal without an incident is still offered", () => {
  const asking = alert("approval", { detector: "responder" });
  const { notifications } = tell([], [asking], {
    incidents: [],
    actions: [action("retrain", "proposed", null)],
  });
  expect(notifications[0].story).toEqual({
    incident: null,
    cause: null,
    done: ["Retrain: awaits approval as retrain"],
    proposals: [{ id: "retrain", summary: "Retrain" }],
  });
});
