import {
  colours,
  dashboard,
  figure,
  graph,
  inWords,
  promql,
  promTable,
  sortedBy,
  sql,
  sqlTable,
  stored,
  timeline,
  unit,
  variable,
  words,
} from "./parts.mjs";

const HEALTHS = {
  healthy: "green",
  no_data: "blue",
  degrading: "orange",
  unhealthy: "red",
  failed: "dark-red",
};
const IN_WORDS = words(...Object.entries(HEALTHS));

const levels = Object.keys(HEALTHS).map(
  (health, level) => `driftwarden_model_health{health="${health}"} * ${level}`,
);
const HEALTH = `max by (model) (${levels.join(" or ")})`;
const TRAFFIC = `${stored("traffic_rows", "model")} / ${stored("model_window_seconds", "model")}`;
const ERRORS = stored("error_ratio", "model");
const LATENCY = stored("latency_seconds", "model", 'percentile="p95"');

const counted = (title, description, expr, colour) =>
  figure(title, description, promql(`sum(${expr})`)).thresholds(colours("text", [1, colour]));
const modelsThatAre = (healths) => stored("models", "health", `health=~"${healths}"`);

const toModel = (title, name) => ({
  title,
  url: `/d/driftwarden-${name}?var-model=${variable("__value.raw:percentencode")}&${variable("__url_time_range")}`,
});

export default dashboard("fleet", "fleet", {
  panels: [
    counted("Healthy", "Models whose latest window passed.", modelsThatAre("healthy"), "green"),
    counted("Degrading", "Models with a warning.", modelsThatAre("degrading"), "orange"),
    counted("Unhealthy or failed", "Models with a critical alert.", modelsThatAre("unhealthy|failed"), "red"),
    counted("No data", "Models that could not be judged.", modelsThatAre("no_data"), "blue"),
    counted("Open incidents", "Over all models.", stored("incidents_open", "model"), "red"),
    counted(
      "Awaiting approval",
      "Actions that wait for a person.",
      stored("approvals_pending", "model"),
      "orange",
    ),
    promTable("Models", "Worst first. Errors, latency and drift are those of the worst version.", {
      Health: HEALTH,
      "Predictions/s": TRAFFIC,
      Errors: ERRORS,
      p95: LATENCY,
      "Largest PSI": stored("drift_psi", "model"),
      Alerts: `sum by (model) (${stored("alerts_firing", "model, severity")})`,
      Incidents: stored("incidents_open", "model"),
      Route: stored("route_fallback", "model"),
    })
      .sortBy(sortedBy("Health"))
      .overrideByName("Health", inWords(IN_WORDS))
      .overrideByName("Route", inWords(words(["normal", "text"], ["fallback", "orange"])))
      .overrideByName("Errors", unit("percentunit"))
      .overrideByName("p95", unit("s"))
      .overrideByName("model", [
        {
          id: "links",
          value: [
            toModel("Drift and quality", "drift"),
            toModel("Performance", "performance"),
            toModel("Incidents", "incidents"),
          ],
        },
      ])
      .span(24),
    timeline("Health", "Each model's health over time.", promql(HEALTH, "{{model}}"), IN_WORDS),
    graph("Predictions a second", "Averaged over each model's window.", promql(TRAFFIC, "{{model}}")).span(8),
    graph("Errors", "The worst version's share of failures.", promql(ERRORS, "{{model}}"))
      .unit("percentunit")
      .span(8),
    graph("Latency, p95", "Of the slowest version.", promql(LATENCY, "{{model}}")).unit("s").span(8),
  ],
  history: [
    graph(
      "Predictions a second, by their own time",
      "Resends included.",
      sql(`
        SELECT $__timeInterval(second) AS time, model, sum(writes) / $__interval_s AS predictions
        FROM arrivals WHERE $__timeFilter(second)
        GROUP BY time, model ORDER BY time`),
    ),
    sqlTable(
      "Time in trouble",
      "The share of each model's windows in which each detector flagged anything.",
      `
      SELECT model, detector, uniqExact(window_end) AS windows,
        uniqExactIf(window_end, status IN ('warning', 'critical')) / windows AS flagged
      FROM findings WHERE $__timeFilter(window_end)
      GROUP BY model, detector ORDER BY flagged DESC, model, detector LIMIT 500`,
    )
      .overrideByName("flagged", unit("percentunit"))
      .span(12),
  ],
});
