import {
  choice,
  dashboard,
  graph,
  inWords,
  modelChoice,
  OF_MODEL,
  ofModel,
  promql,
  promTable,
  sortedBy,
  sql,
  sqlTable,
  timeline,
  VERDICTS,
  variable,
  withReference,
} from "./parts.mjs";

const FEATURE = variable("feature:singlequote");
const RECENT = `${OF_MODEL} AND $__timeFilter(window_end)`;

const bySubject = (name, filter) => promql(ofModel(name, "subject", filter), "{{subject}}");
const share = (title, description, name) =>
  graph(title, description, bySubject(name)).unit("percentunit").min(0).span(8);
const verdicts = (title, detectors) =>
  timeline(
    title,
    "Each column's verdict, in its worst version. Prometheus gets each detector's worst 20.",
    bySubject("finding_status", `detector=~"${detectors}"`),
    VERDICTS,
  ).span(12);

export default dashboard("drift", "drift and quality", {
  choices: [
    modelChoice(),
    choice("feature", "Feature", 'driftwarden_finding_status{model="$model", detector="drift"}', "subject"),
  ],
  panels: [
    verdicts("Drift", "drift"),
    verdicts("Quality and rules", "quality|rule"),
    graph("Population stability index", "Against the baseline.", bySubject("drift_psi")).min(0),
    withReference(
      graph(
        "$feature against its limit",
        "PSI less its sampling bias, which is what is judged.",
        promql(ofModel("drift_psi_adjusted", "version", 'subject="$feature"'), "PSI {{version}}"),
        promql(ofModel("drift_psi_limit", "version", 'subject="$feature"'), "limit {{version}}"),
      ),
    ).min(0),
    graph("Kolmogorov-Smirnov distance", "Numeric columns only.", bySubject("drift_ks")).min(0),
    graph("Jensen-Shannon distance", "From 0, the same, to 1, nothing in common.", bySubject("drift_js")).min(
      0,
    ),
    share("Missing values", "The share of rows without the column.", "quality_missing_ratio"),
    share("Unseen categories", "Values that the baseline lacks.", "quality_unseen_ratio"),
    share("Out of range", "Numbers beyond the baseline's.", "quality_out_of_range_ratio"),
    promTable("Every detector", "The latest verdicts, segments, embeddings and plugins included.", {
      Verdict: ofModel("finding_status", "detector, subject, version"),
    })
      .sortBy(sortedBy("Verdict"))
      .overrideByName("Verdict", inWords(VERDICTS))
      .span(24),
  ],
  history: [
    sqlTable(
      "Every column, and why",
      "Without the cap that Prometheus has. The reason is the latest one of the worst status.",
      `
      SELECT subject, detector, version, countIf(status IN ('warning', 'critical')) AS flagged,
        count() AS windows, max(metrics['psi']) AS largest_psi,
        argMax(reason, (indexOf(['warning', 'critical'], status), window_end)) AS why
      FROM findings FINAL WHERE ${RECENT} AND detector IN ('drift', 'quality', 'rule', 'segment', 'embedding')
      GROUP BY subject, detector, version ORDER BY flagged DESC, largest_psi DESC LIMIT 2000`,
    ),
    graph(
      "History of $feature",
      "For as long as findings are kept.",
      sql(`
        SELECT $__timeInterval(window_end) AS time, max(metrics['psi']) AS psi, max(metrics['js']) AS js,
          max(metrics['missing_rate']) AS missing_rate
        FROM findings WHERE ${RECENT} AND subject = ${FEATURE} AND detector IN ('drift', 'quality')
        GROUP BY time ORDER BY time`),
    ).span(8),
    graph(
      "Percentiles of $feature",
      "From the predictions themselves. Numeric columns only.",
      sql(`
        SELECT $__timeInterval(ts) AS time, quantile(0.05)(numbers[${FEATURE}]) AS p5,
          quantile(0.5)(numbers[${FEATURE}]) AS p50, quantile(0.95)(numbers[${FEATURE}]) AS p95
        FROM predictions FINAL WHERE ${OF_MODEL} AND $__timeFilter(ts)
        GROUP BY time ORDER BY time`),
    ).span(8),
    sqlTable(
      "Commonest values of $feature",
      "A value that has taken over is often a feed's default.",
      `
      SELECT if(mapContains(texts, ${FEATURE}), texts[${FEATURE}], ifNull(toString(numbers[${FEATURE}]), '(missing)')) AS value,
        count() AS predictions, min(ts) AS first_seen
      FROM predictions FINAL WHERE ${OF_MODEL} AND $__timeFilter(ts)
      GROUP BY value ORDER BY predictions DESC LIMIT 50`,
    ).span(8),
  ],
});
