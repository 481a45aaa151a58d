import {
  colours,
  dashboard,
  figure,
  graph,
  inWords,
  modelChoice,
  OF_MODEL,
  orNone,
  promql,
  promTable,
  sql,
  sqlTable,
  stacked,
  stored,
  timeline,
  unit,
  words,
} from "./parts.mjs";

const chosen = (name, labels = "", filter = "") =>
  stored(
    name,
    ["model", labels].filter(Boolean).join(", "),
    ['model=~"$model"', filter].filter(Boolean).join(", "),
  );
const total = (title, description, expr) =>
  figure(title, description, promql(`sum(${expr})`)).thresholds(colours("text", [1, "orange"]));

const text = (field) => `JSONExtractString(body, '${field}')`;
/** Null where the record has no such time. */
const time = (field) => `fromUnixTimestamp64Milli(JSONExtract(body, '${field}', 'Nullable(Int64)'))`;
/** Records that were open at any time in the range. */
const records = (kind, ended) =>
  `state FINAL WHERE kind = '${kind}' AND ${OF_MODEL} AND created_at <= $__toTime AND (open OR ifNull(${time(ended)}, created_at) >= $__fromTime)`;

export default dashboard("incidents", "incidents and releases", {
  choices: [modelChoice().multi(true).includeAll(true).current({ text: "All", value: "$__all" })],
  panels: [
    total("Open incidents", "At most one for each model.", chosen("incidents_open")),
    total("Escalated", "Incidents that the responder could not mend.", chosen("incidents_escalated")),
    total("Critical alerts", "Firing now.", chosen("alerts_firing", "", 'severity="critical"')),
    total("Awaiting approval", "`driftwarden status` lists them.", chosen("approvals_pending")),
    total("On fallback", "Models whose primary is out of service.", chosen("route_fallback")),
    figure(
      "Automatic actions",
      "The pause holds for every model.",
      promql(stored("responder_paused")),
    ).mappings(words(["on", "green"], ["paused", "orange"])),
    promTable("Open incidents by cause", "With the responder's diagnosis.", {
      "Open for": orNone(
        `time() - ${chosen("incident_start_timestamp_seconds", "diagnosis, severity")}`,
        "model",
      ),
    }).overrideByName("Open for", unit("s")),
    promTable("Actions by status", "All that are stored, whatever the time range.", {
      Count: orNone(chosen("actions", "type, status"), "model"),
    }),
    graph(
      "Alerts",
      "A pending one has not yet lasted long enough to fire.",
      promql(`sum by (severity) (${chosen("alerts_firing", "severity")})`, "{{severity}}"),
      promql(`sum(${chosen("alerts_pending")})`, "pending"),
    ).decimals(0),
    graph(
      "Route weights",
      "The share that each version is told to serve: canaries, fallbacks and their probes.",
      promql(chosen("route_weight_ratio", "version"), "{{model}} {{version}}"),
    )
      .unit("percentunit")
      .lineInterpolation("stepAfter"),
    promTable("Releases", "Registered versions that are neither retired nor rolled back.", {
      Count: orNone(chosen("release_info", "version, stage"), "model"),
    }).overrideByName("Count", [{ id: "custom.hidden", value: true }]),
    promTable("Canaries", "The step that each has reached, and whether it may advance.", {
      Step: orNone(chosen("canary_step", "version"), "model"),
      Held: orNone(chosen("canary_held", "version"), "model"),
    }).overrideByName("Held", inWords(words(["no", "text"], ["held", "orange"]))),
    timeline(
      "Incidents and fallbacks",
      "What each model was going through.",
      promql(`${chosen("incidents_open")} + 2 * ${chosen("route_fallback")}`, "{{model}}"),
      words(
        ["normal", "green"],
        ["incident", "red"],
        ["fallback", "orange"],
        ["incident, on fallback", "purple"],
      ),
    ),
  ],
  history: [
    sqlTable(
      "Incidents",
      "Newest first.",
      `
      SELECT created_at AS opened, ${time("closed_at")} AS closed, model,
        ${text("diagnosis")} AS diagnosis, ${text("severity")} AS severity,
        JSONExtractString(body, 'evidence', 1) AS conclusion, id
      FROM ${records("incident", "closed_at")}
      ORDER BY opened DESC LIMIT 500`,
    ),
    sqlTable(
      "Timelines",
      "What happened in those incidents, and who did it.",
      `
      SELECT fromUnixTimestamp64Milli(JSONExtractInt(arrayJoin(JSONExtractArrayRaw(body, 'timeline')) AS entry, 'at')) AS at,
        model, JSONExtractString(entry, 'actor') AS actor, JSONExtractString(entry, 'text') AS what
      FROM ${records("incident", "closed_at")}
      ORDER BY at DESC LIMIT 1000`,
    ),
    sqlTable(
      "Actions",
      "Taken, proposed and refused.",
      `
      SELECT created_at AS requested, model, ${text("type")} AS action, ${text("status")} AS status,
        ${text("from")} AS from_version, ${text("to")} AS to_version,
        ${text("actor")} AS actor, ${text("outcome")} AS outcome, id
      FROM ${records("action", "ended_at")}
      ORDER BY requested DESC LIMIT 500`,
    ),
    sqlTable(
      "Alerts that fired",
      "Newest first.",
      `
      SELECT ${time("fired_at")} AS fired, ${time("resolved_at")} AS resolved,
        model, ${text("severity")} AS severity, ${text("reason")} AS reason
      FROM ${records("alert", "resolved_at")} AND fired IS NOT NULL
      ORDER BY fired DESC LIMIT 500`,
    ),
    sqlTable(
      "Release history",
      "Each change of stage or step, and why.",
      `
      SELECT fromUnixTimestamp64Milli(JSONExtractInt(entry, 'at')) AS at, model, ${text("version")} AS version,
        JSONExtractString(entry, 'stage') AS stage, JSONExtractString(entry, 'actor') AS actor,
        JSONExtractString(entry, 'text') AS what
      FROM state FINAL ARRAY JOIN JSONExtractArrayRaw(body, 'history') AS entry
      WHERE kind = 'release' AND ${OF_MODEL} AND $__timeFilter(at)
      ORDER BY at DESC LIMIT 500`,
    ),
    stacked(
      graph(
        "Predictions a second, by version",
        "What pods really served, shadow traffic and resends included.",
        sql(`
          SELECT $__timeInterval(second) AS time, concat(model, ' ', version) AS series,
            sum(writes) / $__interval_s AS predictions
          FROM arrivals WHERE ${OF_MODEL} AND $__timeFilter(second)
          GROUP BY time, series ORDER BY time`),
      ),
    ),
    sqlTable(
      "Versions side by side",
      "A canary against its champion, over the whole range.",
      `
      SELECT model, version, count() AS predictions, min(ts) AS first_seen, max(ts) AS last_seen,
        avg(error != '') AS errors, quantile(0.95)(latency_ms) AS p95
      FROM predictions FINAL WHERE ${OF_MODEL} AND $__timeFilter(ts)
      GROUP BY model, version ORDER BY model, first_seen DESC LIMIT 500`,
    )
      .overrideByName("errors", unit("percentunit"))
      .overrideByName("p95", unit("ms"))
      .span(12),
  ],
});
