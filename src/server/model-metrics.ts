import { Gauge, Registry } from "prom-client";
import { SECOND } from "../common/time.js";
import { rank } from "../detectors/finding.js";
import type { ModelStatus } from "../monitor/fleet.js";
import { HEALTHS } from "../monitor/health.js";

/** Made afresh for each scrape, so that a model or feature that has gone leaves no stale series. */
export function modelMetrics(fleet: readonly ModelStatus[]): Registry {
  const registry = new Registry();
  const gauge = (name: string, help: string, ...labels: string[]): Gauge =>
    new Gauge({ name: `driftwarden_${name}`, help, labelNames: ["model", ...labels], registers: [registry] });
  const health = gauge("model_health", "1 for the model's present health, 0 for the others.", "health");
  const evaluated = gauge("model_last_evaluation_timestamp_seconds", "When the model was last evaluated.");
  const firing = gauge("alerts_firing", "Alerts that are firing.", "severity");
  const finding = ["version", "detector", "subject"];
  const status = gauge(
    "finding_status",
    "The latest verdict: 0 ok, 1 no data, 2 warning, 3 critical.",
    ...finding,
  );
  const psi = gauge("drift_psi", "A column's latest population stability index.", "version", "subject");

  for (const { model, progress, alerts, findings, health: present } of fleet) {
    for (const each of HEALTHS) health.set({ model, health: each }, Number(each === present));
    if (progress) evaluated.set({ model }, progress.evaluated_at / SECOND);
    for (const severity of ["warning", "critical"]) {
      firing.set(
        { model, severity },
        alerts.filter((alert) => alert.state === "firing" && alert.severity === severity).length,
      );
    }
    for (const { version = "", detector, subject, metrics, status: verdict } of findings) {
      status.set({ model, version, detector, subject }, rank(verdict));
      if (detector === "drift" && typeof metrics.psi === "number")
        psi.set({ model, version, subject }, metrics.psi);
    }
  }
  return registry;
}
