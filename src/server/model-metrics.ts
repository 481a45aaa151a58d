import { Registry } from "prom-client";
import { sum } from "../common/collections.js";
import { SECOND } from "../common/time.js";
import { HEALTHS } from "../views/health.js";
import { findingRecorder, type Gauges, gaugesIn } from "./model-metrics-findings.js";
import type { FleetReading, ModelReading } from "./model-metrics-reader.js";

type Recorder = (reading: ModelReading) => void;

function evaluationRecorder(gauge: Gauges): Recorder {
  const info = gauge("model_info", "Always 1; says which team owns the model.", "team");
  const healths = gauge("model_health", "1 for the model's present health, 0 for the others.", "health");
  const last = gauge("model_last_evaluation_timestamp_seconds", "When the model was last evaluated.");
  const next = gauge("model_next_evaluation_timestamp_seconds", "When its next evaluation is, or was, due.");
  const failed = gauge("model_evaluation_failed", "1 if the latest attempt to evaluate it failed.");
  const length = gauge("model_window_seconds", "The length of its latest window.");
  const warmingUp = gauge("model_warming_up", "1 while it has too little history for most alerts to page.");
  const findings = gauge(
    "findings",
    "Findings in that window, with or without series.",
    "detector",
    "status",
  );
  return ({ model, team, health, progress, verdicts }) => {
    info({ model, team }, 1);
    for (const each of HEALTHS) healths({ model, health: each }, each === health);
    for (const { count, ...labels } of verdicts?.counts ?? []) findings(labels, count);
    if (!progress) return;
    last({ model }, progress.evaluated_at / SECOND);
    next({ model }, progress.due_at / SECOND);
    failed({ model }, progress.error !== null);
    length({ model }, (progress.window.end - progress.window.start) / SECOND);
    warmingUp({ model }, progress.calibration?.warming_up);
  };
}

function troubleRecorder(gauge: Gauges): Recorder {
  const firing = gauge("alerts_firing", "Alerts that are firing.", "severity");
  const pending = gauge("alerts_pending", "Problems that have not yet lasted long enough to fire.");
  const open = gauge("incidents_open", "Incidents that are open.");
  const escalated = gauge("incidents_escalated", "Open incidents that need a person.");
  const since = gauge(
    "incident_start_timestamp_seconds",
    "When an open incident opened.",
    "diagnosis",
    "severity",
  );
  return ({ model, alerts, incidents }) => {
    for (const severity of ["warning", "critical"]) {
      const those = alerts.filter((alert) => alert.state === "firing" && alert.severity === severity);
      firing({ model, severity }, those.length);
    }
    pending({ model }, alerts.filter(({ state }) => state === "pending").length);
    open({ model }, incidents.length);
    escalated({ model }, incidents.filter(({ escalation }) => escalation !== null).length);
    // Two releases can be bad at once. The older incident is written last, so it stands.
    for (const { diagnosis, severity, created_at } of incidents.toSorted(
      (a, b) => b.created_at - a.created_at,
    ))
      since({ model, diagnosis, severity }, created_at / SECOND);
  };
}

function responseRecorder(gauge: Gauges): Recorder {
  const stored = gauge("actions", "Stored actions, by type and present status.", "type", "status");
  const proposed = gauge("approvals_pending", "Proposed actions that await a person.");
  const fallback = gauge("route_fallback", "1 while the model is on its fallback.");
  const weights = gauge("route_weight_ratio", "The share of traffic that a version should get.", "version");
  return ({ model, actions, route }) => {
    for (const { count, ...labels } of actions) stored(labels, count);
    proposed({ model }, sum(actions.filter(({ status }) => status === "proposed").map(({ count }) => count)));
    fallback({ model }, route.mode === "fallback");
    for (const { version, weight } of route.versions) weights({ model, version }, weight);
  };
}

function releaseRecorder(gauge: Gauges): Recorder {
  const info = gauge(
    "release_info",
    "Always 1; says which stage a registered version is in.",
    "version",
    "stage",
  );
  const step = gauge("canary_step", "The step that a canary has reached, from 1.", "version");
  const held = gauge("canary_held", "1 while a canary may not advance.", "version");
  return ({ model, releases }) => {
    for (const { version, stage, trial } of releases) {
      info({ model, version, stage }, 1);
      if (stage !== "canary" || !trial) continue;
      step({ model, version }, trial.starts.length);
      held({ model, version }, trial.held !== null);
    }
  };
}

/** Made afresh for each scrape, so that a model or feature that has gone leaves no stale series. */
export function modelMetrics({ healths, models, paused, deadLetters }: FleetReading): Registry {
  const registry = new Registry();
  const gauge = gaugesIn(registry);
  const watched = gauge("models", "Models that are watched, by health.", "health");
  for (const health of HEALTHS) watched({ health }, healths.filter((each) => each === health).length);
  gauge("responder_paused", "1 while automatic actions are paused.")({}, paused);
  gauge("dead_letters", "Dead letters that have not been replayed.")({}, deadLetters);

  const ofModel: Gauges = (name, help, ...labels) => gauge(name, help, "model", ...labels);
  const recorders = [evaluationRecorder, troubleRecorder, responseRecorder, releaseRecorder].map((make) =>
    make(ofModel),
  );
  const recordFinding = findingRecorder(gauge);
  for (const reading of models) {
    for (const record of recorders) record(reading);
    for (const finding of reading.verdicts?.worst ?? []) recordFinding(finding);
  }
  return registry;
}
