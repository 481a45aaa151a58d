import type { Status } from "../common/finding.js";
import { plural, quoted } from "../common/text.js";
import type { Skew } from "../offline/skew.js";
import type { SkewFinding } from "../offline/skew-findings.js";
import { paint, STATUS_STYLE, type Terminal, wrap } from "./terminal.js";

const INDENT = "critical  ".length;

const shown = (value: string | null): string => (value === null ? "missing" : quoted(value));

function verdict({ status, findings: [, ...columns] }: Skew): string {
  if (status === "no_data") return "Nothing could be compared.";
  const count = (...statuses: Status[]): number =>
    columns.filter((each) => statuses.includes(each.status)).length;
  const [skewed, skipped] = [count("warning", "critical"), count("no_data")];
  const rest = skipped > 0 ? `; ${skipped} more could not be compared` : "";
  return `Skew in ${skewed || "none"} of ${plural(columns.length - skipped, "column")}${rest}.`;
}

/** The report that `skew` prints for people. */
export function renderSkew(skew: Skew, terminal: Terminal): string {
  const entry = (status: Status | undefined, text: string): string[] =>
    wrap(text, terminal.width - INDENT).map((line, index) => {
      if (index > 0 || !status) return " ".repeat(INDENT) + line;
      return paint(terminal, STATUS_STYLE[status], status.replace("_", " ").padEnd(INDENT)) + line;
    });
  const told = ({ status, reason, examples = [] }: SkewFinding): string[] => [
    ...entry(status, reason),
    ...examples.flatMap(({ id, offline, served }) =>
      entry(undefined, `id ${quoted(id)}: ${shown(offline)} offline, ${shown(served)} served`),
    ),
  ];
  const same = skew.findings.slice(1).filter(({ status }) => status === "ok");
  return [
    `${plural(skew.rows.offline, "offline row")}, ${plural(skew.rows.served, "served row")}`,
    "",
    ...skew.findings.filter((finding) => !same.includes(finding)).flatMap(told),
    ...(same.length > 0
      ? entry("ok", `The same in every row: ${same.map(({ subject }) => subject).join(", ")}`)
      : []),
    "",
    paint(terminal, STATUS_STYLE[skew.status], verdict(skew)),
  ].join("\n");
}
