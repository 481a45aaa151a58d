import {
  colours,
  dashboard,
  figure,
  graph,
  promql,
  promTable,
  sql,
  sqlTable,
  stacked,
  stored,
  words,
} from "./parts.mjs";

/** Each process counts its own work, so these are summed. */
const rate = (name, labels = "") => `sum by (${labels}) (rate(driftwarden_${name}[$__rate_interval]))`;
const percentiles = (name) =>
  [50, 99].map((percent) =>
    promql(`histogram_quantile(${percent / 100}, ${rate(`${name}_bucket`, "le")})`, `p${percent}`),
  );
/** For a panel whose series exist only when a part is configured: its legend then says so. */
const orSays = (expr, label, excuse) =>
  promql(`${expr} or on () label_replace(vector(0), "${label}", "${excuse}", "", "")`, `{{${label}}}`);
/** Other exporters use the same names. */
const ofProcess = (expr) => promql(`${expr} and on (job, instance) driftwarden_build_info`, "{{instance}}");
const small = (title, description, ...queries) =>
  graph(title, description, ...queries)
    .min(0)
    .span(8);

const NO_KAFKA = "no Kafka, or no answer from it";
const NO_CHANNEL = "no channel has been used";

export default dashboard("pipeline", "pipeline health", {
  panels: [
    figure("Processes", "Those that answer a scrape.", promql("count(driftwarden_build_info)")),
    figure("Store", "Down if any process cannot reach it.", promql("min(driftwarden_store_up)")).mappings(
      words(["down", "red"], ["up", "green"]),
    ),
    figure(
      "Events a second",
      "Predictions and labels stored.",
      promql(rate('events_total{outcome="accepted"}')),
    ).unit("short"),
    figure("Dead letters", "Waiting to be replayed.", promql(stored("dead_letters"))).thresholds(
      colours("text", [1, "orange"]),
    ),
    figure(
      "Evaluation behind by",
      "How long the most overdue model has waited.",
      promql(`clamp_min(time() - min(${stored("model_next_evaluation_timestamp_seconds", "model")}), 0)`),
    )
      .unit("s")
      .thresholds(colours("text", [60, "orange"], [300, "red"])),
    figure(
      "Failing evaluations",
      "Models whose latest attempt failed.",
      promql(`sum(${stored("model_evaluation_failed", "model")})`),
    ).thresholds(colours("text", [1, "red"])),
    stacked(
      small(
        "Events",
        "A second, resends included.",
        promql(rate("events_total", "kind, outcome"), "{{kind}} {{outcome}}"),
      ),
    ),
    small(
      "Commit time",
      "To make a batch of events durable.",
      ...percentiles("commit_duration_seconds"),
    ).unit("s"),
    small(
      "Commit size",
      "Requests that arrive together share a commit.",
      ...percentiles("commit_size_bytes"),
    ).unit("bytes"),
    small(
      "Requests",
      "By route and status.",
      promql(rate("http_requests_total", "route, status"), "{{route}} {{status}}"),
    ).unit("reqps"),
    small(
      "Request time, p99",
      "By route.",
      promql(
        `histogram_quantile(0.99, ${rate("http_request_duration_seconds_bucket", "route, le")})`,
        "{{route}}",
      ),
    ).unit("s"),
    small(
      "Bytes waiting for the store",
      "A process answers 429 when it has no more room.",
      promql("driftwarden_ingest_pending_bytes", "{{instance}}"),
    ).unit("bytes"),
    small(
      "Evaluations",
      "A second. An overrun fell due before the last had ended.",
      promql(rate("evaluations_total", "outcome"), "{{outcome}}"),
    ),
    small(
      "Evaluation time",
      "For one window of one model.",
      ...percentiles("evaluation_duration_seconds"),
    ).unit("s"),
    small(
      "Failed commits",
      "A second. Their senders are told to try again.",
      promql(rate("commit_failures_total"), "failed"),
    ),
    graph("Notifications", "Attempts a second.", {
      ...orSays(rate("delivery_attempts_total", "channel, outcome"), "channel", NO_CHANNEL),
      legend: "{{channel}} {{outcome}}",
    }),
    graph(
      "Notifications waiting",
      "For each channel.",
      orSays("sum by (channel) (driftwarden_deliveries_pending)", "channel", NO_CHANNEL),
    ),
    graph(
      "Lag (needs Kafka)",
      "Records past the group's committed offsets.",
      orSays(`sum by (topic) (${stored("kafka_lag_records", "topic, partition")})`, "topic", NO_KAFKA),
    ),
    graph(
      "Group members (needs Kafka)",
      "Processes whose heartbeats are answered.",
      orSays("sum by (group) (driftwarden_kafka_joined)", "group", NO_KAFKA),
    ).decimals(0),
    small(
      "Processor",
      "Cores in use, an embedded store's included.",
      ofProcess("rate(process_cpu_seconds_total[$__rate_interval])"),
    ),
    small("Memory", "Resident.", ofProcess("process_resident_memory_bytes")).unit("bytes"),
    promTable("Releases", "Which release each process runs.", {
      Processes: "count by (version, roles) (driftwarden_build_info)",
    }).span(8),
  ],
  history: [
    graph(
      "From prediction to store",
      "How old events were on arrival, to the second. Keep each model's `delay` above it.",
      sql(`
        SELECT $__timeInterval(ts) AS time, model, quantile(0.99)(dateDiff('second', toDateTime(ts), received_at)) AS p99
        FROM predictions WHERE $__timeFilter(ts)
        GROUP BY time, model ORDER BY time`),
    ).unit("s"),
    sqlTable(
      "Dead letters by reason",
      "Those received in the range that have not been replayed.",
      `
      SELECT model, kind, reason, count() AS letters, max(received_at) AS latest
      FROM dead_letters FINAL WHERE replayed = 0 AND $__timeFilter(received_at)
      GROUP BY model, kind, reason ORDER BY letters DESC LIMIT 200`,
    ).span(12),
    sqlTable(
      "Notifications and their fate",
      "Those not yet sent come first.",
      `
      SELECT created_at AS created, model, JSONExtractString(body, 'channel') AS channel,
        JSONExtractString(body, 'status') AS status, JSONExtractUInt(body, 'attempts') AS attempts,
        JSONExtractString(body, 'error') AS error, id
      FROM state FINAL WHERE kind = 'delivery' AND $__timeFilter(created_at)
      ORDER BY status = 'sent', created DESC LIMIT 500`,
    ),
  ],
});
