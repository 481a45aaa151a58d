import { UNCALIBRATED_NOTE } from "../common/calibration-text.js";
import { groupBy } from "../common/collections.js";
import type { Finding, Status } from "../common/finding.js";
import { formatNumber, ofVersion, plural } from "../common/text.js";
import { METRICS } from "../config/performance.js";
import type { Comparison } from "../offline/check.js";
import { groupTables } from "./group-tables.js";
import { partTables } from "./part-tables.js";
import { sparklines } from "./sparklines.js";
import {
  type Cell,
  paint,
  STATUS_STYLE,
  type Style,
  type TableColumn,
  type Terminal,
  table,
  wrap,
} from "./terminal.js";

const LABELS: Record<Status, string> = {
  critical: "critical",
  warning: "warning",
  no_data: "no data",
  ok: "ok",
};
const VERDICTS: Record<Status, string> = {
  critical: "Critical",
  warning: "Warning",
  no_data: "Nothing could be judged",
  ok: "Nothing flagged",
};
/** Reasons start under the column names. */
const INDENT = LABELS.critical.length + 2;
const HEADLINES = new Set<string>([...METRICS, "bias", "catalogue_coverage", "label_coverage"]);
const FOOTNOTE = "* Less what sampling alone explains. --json has the textbook values too.";

const COLUMNS: TableColumn[] = [
  { title: "STATUS".padEnd(LABELS.critical.length) },
  { title: "COLUMN", shrinkTo: 12 },
  { title: "PSI*", alignRight: true },
  { title: "KS*", alignRight: true },
  { title: "REFERENCE" },
  { title: "CURRENT" },
];

function paragraph(terminal: Terminal, text: string, style?: Style): string[] {
  return wrap(text, terminal.width).map((line) => paint(terminal, style, line));
}

function indented(terminal: Terminal, text: string, margin = " ".repeat(INDENT)): string[] {
  return wrap(text, terminal.width - INDENT).map(
    (line, index) => (index ? " ".repeat(INDENT) : margin) + line,
  );
}

function driftTable({ versions }: Comparison, findings: Finding[], terminal: Terminal): string[] {
  if (findings.length === 0) return [];
  const rows = findings.map(({ status, subject, version, metrics }): Cell[] => {
    const judged = versions.get(version ?? "");
    const column = judged?.baseline.plan.columns.find(({ name }) => name === subject);
    const [before = "", now = ""] =
      judged && column ? sparklines(column, [judged.baseline.summary, judged.current]) : [];
    const emphasis = status === "ok" ? undefined : STATUS_STYLE[status];
    return [
      { text: LABELS[status], style: STATUS_STYLE[status] },
      { text: subject + ofVersion(version), style: emphasis && "bold" },
      { text: metrics.psi_adjusted?.toFixed(3) ?? "-" },
      { text: metrics.ks_adjusted?.toFixed(3) ?? "-" },
      { text: before, style: "dim" },
      { text: now, style: emphasis },
    ];
  });
  const lines = table(terminal, COLUMNS, rows).flatMap((line, index) => {
    const finding = findings[index - 1];
    return finding && finding.status !== "ok" ? [line, ...indented(terminal, finding.reason)] : [line];
  });
  return [...lines, ...paragraph(terminal, FOOTNOTE, "dim")];
}

/** The performance metrics that a finding holds. They are worth seeing even when all is well. */
function headline({ metrics }: Finding): string {
  return Object.entries(metrics)
    .flatMap(([name, value]) =>
      value !== null && HEADLINES.has(name) ? [`${name} ${formatNumber(value)}`] : [],
    )
    .join(", ");
}

function otherFindings(findings: Finding[], terminal: Terminal): string[] {
  const entry = (status: Status, text: string): string[] =>
    indented(terminal, text, paint(terminal, STATUS_STYLE[status], LABELS[status].padEnd(INDENT)));
  const passed = groupBy(
    findings.filter((finding) => finding.status === "ok" && !headline(finding)),
    ({ detector }) => detector,
  );
  return [
    ...findings.flatMap((finding) => {
      const { status, detector, version, reason } = finding;
      const figures = headline(finding);
      if (status === "ok" && !figures) return [];
      const said = entry(status, `${detector}${ofVersion(version)}: ${reason}`);
      return figures ? [...said, ...indented(terminal, figures)] : said;
    }),
    ...[...passed].flatMap(([detector, checks]) =>
      entry("ok", `${detector}: ${plural(checks.length, "check")} passed`),
    ),
  ];
}

function verdict({ status, findings }: Comparison): string {
  const counts = Object.entries(LABELS).flatMap(([each, label]) => {
    const { length } = findings.filter((finding) => finding.status === each);
    return length === 0 ? [] : [`${length} ${label}`];
  });
  return `${VERDICTS[status]} (${plural(findings.length, "check")}: ${counts.join(", ") || "none"}).`;
}

/** The report that `check` prints for people. Findings keep their order, worst first. */
export function renderComparison(
  comparison: Comparison,
  files: { reference: string; current: string },
  terminal: Terminal,
): string {
  const { rows, findings, status, calibrated } = comparison;
  const isDrift = ({ detector }: Finding): boolean => detector === "drift";
  const sections = [
    [
      ...indented(terminal, `${files.reference} (${plural(rows.reference, "row")})`, "Reference "),
      ...indented(terminal, `${files.current} (${plural(rows.current, "row")})`, "Current   "),
    ],
    calibrated || status === "no_data" ? [] : paragraph(terminal, UNCALIBRATED_NOTE, "dim"),
    driftTable(comparison, findings.filter(isDrift), terminal),
    otherFindings(
      findings.filter((finding) => !isDrift(finding)),
      terminal,
    ),
    ...partTables(findings, terminal),
    ...groupTables(findings, terminal),
    paragraph(terminal, verdict(comparison), STATUS_STYLE[status]),
  ];
  return sections.flatMap((lines) => (lines.length === 0 ? [] : [lines.join("\n")])).join("\n\n");
}
