import { type Breakdown, breakdownTables } from "../common/breakdown.js";
import type { Finding } from "../common/finding.js";
import { formatNumber, ofVersion } from "../common/text.js";
import { type TableColumn, type Terminal, table } from "./terminal.js";

const MAX_ROWS = 10;

/** The lines of a table for each way in which a performance finding is broken down. */
export function partTables(findings: readonly (Finding & Breakdown)[], terminal: Terminal): string[][] {
  return findings
    .filter(({ detector }) => detector === "performance")
    .flatMap((finding) =>
      breakdownTables(finding, MAX_ROWS).map(({ title, columns, rows }) => {
        const titles: TableColumn[] = [
          { title: title.toUpperCase() + ofVersion(finding.version), shrinkTo: 12 },
          ...columns.map((column) => ({ title: column.toUpperCase(), alignRight: true })),
        ];
        const cells = rows.map(({ name, values }) =>
          [name, ...values.map((value) => (value === null ? "-" : formatNumber(value)))].map((text) => ({
            text,
          })),
        );
        return table(terminal, titles, cells);
      }),
    );
}
