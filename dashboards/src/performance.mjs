import {
  choice,
  dashboard,
  graph,
  modelChoice,
  OF_MODEL,
  ofModel,
  promql,
  sql,
  sqlTable,
  timeline,
  VERDICTS,
  variable,
  withReference,
} from "./parts.mjs";

const DETECTORS =
  "performance|estimated_performance|concept_drift|fairness|confidence|latency|errors|traffic|metric";
const RECENT = `${OF_MODEL} AND $__timeFilter(window_end)`;

const scored = (source) => ofModel("performance", "version", `metric="$metric", source="${source}"`);
const groupRate = (title, description, rate) =>
  graph(
    title,
    `${description} In the ten largest groups.`,
    promql(
      ofModel("fairness_group_ratio", "subject, group, version", `rate="${rate}"`),
      "{{subject}}: {{group}} {{version}}",
    ),
  )
    .unit("percentunit")
    .span(8);
const fairness = (metrics) =>
  promql(
    ofModel("fairness", "subject, metric, version", `metric=~"${metrics}"`),
    "{{subject}}: {{metric}} {{version}}",
  );
const against = (title, description, now, reference) =>
  withReference(graph(title, description, now, reference));

export default dashboard("performance", "performance and fairness", {
  choices: [modelChoice(), choice("metric", "Metric", 'driftwarden_performance{model="$model"}')],
  panels: [
    timeline(
      "Verdicts",
      "Each detector's worst.",
      promql(ofModel("finding_status", "detector", `detector=~"${DETECTORS}"`), "{{detector}}"),
      VERDICTS,
    ),
    against(
      "True and estimated $metric",
      "The estimate needs scores but no labels. Truth that falls below it points to concept drift.",
      promql(scored("labels"), "by labels {{version}}"),
      promql(scored("estimate"), "estimated {{version}}"),
    ).span(16),
    graph(
      "Label coverage",
      "The share of the window's predictions that have a label.",
      promql(ofModel("label_coverage_ratio", "version"), "labelled {{version}}"),
    )
      .unit("percentunit")
      .span(8),
    graph("Gaps between groups", "0 is parity.", fairness(".*_difference")).min(0),
    graph(
      "Demographic parity ratio",
      "1 is parity; the four-fifths rule asks for 0.8.",
      fairness("demographic_parity_ratio"),
    ),
    groupRate("Selection rate", "The share given the positive class.", "selection_rate"),
    groupRate("True-positive rate", "Needs labels.", "tpr"),
    groupRate("False-positive rate", "Needs labels.", "fpr"),
    against(
      "Latency",
      "Dashes are what is usual.",
      promql(ofModel("latency_seconds", "percentile, version"), "{{percentile}} {{version}}"),
      promql(ofModel("latency_usual_seconds", "percentile, version"), "usual {{percentile}} {{version}}"),
    ).unit("s"),
    graph(
      "Errors",
      "The share of predictions that failed.",
      promql(ofModel("error_ratio", "version"), "errors {{version}}"),
    ).unit("percentunit"),
    against(
      "Predictions in the window",
      "Dashes are the forecast.",
      promql(ofModel("traffic_rows", "model"), "predictions"),
      promql(ofModel("traffic_expected_rows", "model"), "expected"),
    ),
    against(
      "Custom metrics",
      "Those under `metrics` in the model's settings. Dashes are their thresholds.",
      promql(ofModel("custom_metric", "subject"), "{{subject}}"),
      promql(ofModel("custom_metric_threshold", "subject"), "{{subject}} threshold"),
    ),
  ],
  history: [
    graph(
      "History of $metric",
      "As each window was judged, with the labels that had come by then.",
      sql(`
        SELECT $__timeInterval(window_end) AS time, concat(detector, ' ', version) AS series,
          avg(metrics[${variable("metric:singlequote")}]) AS value
        FROM findings WHERE ${RECENT} AND detector IN ('performance', 'estimated_performance')
        GROUP BY time, series ORDER BY time`),
    ),
    graph(
      "History of the demographic parity difference",
      "For each protected column and intersection.",
      sql(`
        SELECT $__timeInterval(window_end) AS time, subject, max(metrics['demographic_parity_difference']) AS gap
        FROM findings WHERE ${RECENT} AND detector = 'fairness'
        GROUP BY time, subject ORDER BY time`),
    ),
    sqlTable(
      "Every group",
      "In the latest window of the range.",
      `
      SELECT subject, version, entry.1 AS name, JSONExtractUInt(entry.2, 'rows') AS predictions,
        JSONExtract(entry.2, 'selection_rate', 'Nullable(Float64)') AS selection_rate,
        JSONExtract(entry.2, 'tpr', 'Nullable(Float64)') AS tpr,
        JSONExtract(entry.2, 'fpr', 'Nullable(Float64)') AS fpr,
        JSONExtract(entry.2, 'accuracy', 'Nullable(Float64)') AS accuracy
      FROM (
        SELECT subject, version, argMax(details, window_end) AS latest
        FROM findings WHERE ${RECENT} AND detector = 'fairness' AND rows > 0 GROUP BY subject, version
      ) ARRAY JOIN JSONExtractKeysAndValuesRaw(latest, 'groups') AS entry
      ORDER BY subject, version, predictions DESC`,
    ).span(12),
    sqlTable(
      "Predictions against labels",
      "The commonest pairs, as they were sent, with every label known by now.",
      `
      SELECT version, prediction, label, count() AS predictions
      FROM (SELECT id, label FROM labels FINAL WHERE ${OF_MODEL}) AS truth
      JOIN (SELECT id, version, prediction FROM predictions FINAL WHERE ${OF_MODEL} AND $__timeFilter(ts)) AS served USING id
      GROUP BY version, prediction, label ORDER BY predictions DESC LIMIT 100`,
    ).span(12),
  ],
});
