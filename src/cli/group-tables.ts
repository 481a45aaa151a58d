import type { Finding } from "../common/finding.js";
import { ofVersion, plural } from "../common/text.js";
import type { FairnessFinding } from "../detectors/fairness/report.js";
import { type Cell, paint, type TableColumn, type Terminal, table, wrap } from "./terminal.js";

const MAX_ROWS = 20;
const RATE_TITLES = [
  ["selection_rate", "SELECTED"],
  ["tpr", "TPR"],
  ["fpr", "FPR"],
  ["fnr", "FNR"],
  ["precision", "PRECISION"],
  ["accuracy", "ACCURACY"],
] as const;

function hasGroups(finding: Finding): finding is FairnessFinding {
  return finding.detector === "fairness" && "groups" in finding;
}

function groupTable({ subject, version, groups }: FairnessFinding, terminal: Terminal): string[] {
  const all = Object.entries(groups).sort(([, a], [, b]) => b.rows - a.rows);
  if (all.length === 0) return [];
  const shown = all.slice(0, MAX_ROWS);
  const rates = RATE_TITLES.filter(([rate]) => shown.some(([, group]) => group[rate] !== null));
  const columns: TableColumn[] = [
    { title: subject + ofVersion(version), shrinkTo: 12 },
    ...["ROWS", ...rates.map(([, title]) => title)].map((title) => ({ title, alignRight: true })),
  ];
  const rows = shown.map(([name, group]): Cell[] => {
    const shares = rates.map(([rate]) => (group[rate] === null ? "-" : `${(100 * group[rate]).toFixed(2)}%`));
    const texts = [group.judged ? name : `† ${name}`, group.rows.toLocaleString("en-US"), ...shares];
    return texts.map((text) => ({ text, style: group.judged ? undefined : "dim" }));
  });
  const footnotes = [
    ...(shown.some(([, { judged }]) => !judged) ? ["† Shown, but not judged."] : []),
    ...(all.length > MAX_ROWS ? [`--json has ${plural(all.length - MAX_ROWS, "more group")}.`] : []),
  ];
  const footer = wrap(footnotes.join(" "), terminal.width).map((line) => paint(terminal, "dim", line));
  return [...table(terminal, columns, rows), ...footer];
}

/** The lines of a table for each fairness finding, largest group first. */
export function groupTables(findings: readonly Finding[], terminal: Terminal): string[][] {
  return findings.filter(hasGroups).map((finding) => groupTable(finding, terminal));
}
