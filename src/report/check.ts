import { basename } from "node:path";
import { UNCALIBRATED_NOTE } from "../common/calibration-text.js";
import { groupBy } from "../common/collections.js";
import { referenceOf } from "../detectors/performance/reference.js";
import { measured } from "../detectors/performance/report.js";
import { metricsOf } from "../detectors/performance/scorecard.js";
import type { Comparison } from "../offline/check.js";
import { distributionOf } from "../views/distribution.js";
import type { CheckReport, ColumnReport } from "./data.js";

function columnsOf({ findings, versions }: Comparison): ColumnReport[] {
  const bySubject = groupBy(
    findings.filter(({ detector }) => detector === "drift" || detector === "quality"),
    ({ subject }) => subject,
  );
  return [...bySubject].flatMap(([name, all]) => {
    // A thin version without data must not stand for the column when another was judged.
    const version = (all.find(({ status }) => status !== "no_data") ?? all[0])?.version;
    const rows = versions.get(version ?? "");
    const column = rows?.baseline.plan.columns.find((each) => each.name === name);
    if (!rows || !column) return [];
    return {
      name,
      version: new Set(all.map((each) => each.version)).size > 1 ? version : undefined,
      distribution: distributionOf(column, rows.baseline.summary, rows.current),
      findings: all.filter((each) => each.version === version),
    };
  });
}

function baselineMetricsOf({ versions }: Comparison): CheckReport["baselineMetrics"] {
  return [...versions].flatMap(([version, { baseline }]) => {
    if (!baseline.outcomes) return [];
    const { card } = referenceOf(baseline.outcomes, "labels");
    if (card.rows === 0) return [];
    return { version, metrics: measured(card, metricsOf(baseline.outcomes.plan.task)).metrics };
  });
}

/** Files go by their names alone, since a report is passed around. */
export function checkReport(
  comparison: Comparison,
  files: { reference: string; current: string },
  notes: string[],
): CheckReport {
  const { status, findings, rows, calibrated } = comparison;
  return {
    kind: "check",
    reference: { name: basename(files.reference), rows: rows.reference },
    current: { name: basename(files.current), rows: rows.current },
    status,
    findings,
    notes: calibrated || status === "no_data" ? notes : [UNCALIBRATED_NOTE, ...notes],
    columns: columnsOf(comparison),
    baselineMetrics: baselineMetricsOf(comparison),
  };
}
