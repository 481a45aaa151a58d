import type { Status } from "../common/finding.js";
import { describeExample, type Skew, type SkewFinding, skewVerdict } from "../common/skew.js";
import { plural } from "../common/text.js";
import { paint, STATUS_STYLE, type Terminal, wrap } from "./terminal.js";

const INDENT = "critical  ".length;

/** The report that `skew` prints for people. */
export function renderSkew(skew: Skew, terminal: Terminal): string {
  const entry = (status: Status | undefined, text: string): string[] =>
    wrap(text, terminal.width - INDENT).map((line, index) => {
      if (index > 0 || !status) return " ".repeat(INDENT) + line;
      return paint(terminal, STATUS_STYLE[status], status.replace("_", " ").padEnd(INDENT)) + line;
    });
  const told = ({ status, reason, examples = [] }: SkewFinding): string[] => [
    ...entry(status, reason),
    ...examples.flatMap((example) => entry(undefined, describeExample(example))),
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
    paint(terminal, STATUS_STYLE[skew.status], skewVerdict(skew)),
  ].join("\n");
}
