import type { Finding } from "../../common/finding.js";
import { SECOND, type Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { join, seconds, sql } from "../db/sql.js";

function linesOf(model: string, window: Span, findings: readonly Finding[]): string[] {
  const place = { model, window_start: window.start / SECOND, window_end: window.end / SECOND };
  return findings.map(({ version, detector, subject, status, rows, reason, metrics, ...details }) =>
    JSON.stringify({
      ...place,
      version,
      detector,
      subject,
      status,
      rows,
      metrics,
      reason: reason.toWellFormed(),
      details: JSON.stringify(details),
    }),
  );
}

export function saveFindings(
  database: Database,
  model: string,
  window: Span,
  findings: readonly Finding[],
): Promise<void> {
  return database.insert("findings", linesOf(model, window, findings));
}

/** The same for many windows at once. */
export function saveWindows(
  database: Database,
  model: string,
  windows: readonly (Span & { findings: Finding[] })[],
): Promise<void> {
  return database.insert(
    "findings",
    windows.flatMap((window) => linesOf(model, window, window.findings)),
  );
}

type Row = Required<
  Pick<Finding, "version" | "detector" | "subject" | "status" | "rows" | "reason" | "metrics">
> & {
  model: string;
  details: string;
};

function toFinding({ model: _, version, details, ...finding }: Row): Finding {
  return { ...finding, ...(version === "" ? {} : { version }), ...JSON.parse(details) };
}

/** Each model's findings for the window that ends at the time given for it. */
export async function findingsAt(
  database: Database,
  ends: Map<string, number>,
): Promise<Map<string, Finding[]>> {
  const found = new Map<string, Finding[]>([...ends.keys()].map((model) => [model, []]));
  if (ends.size === 0) return found;
  const rows = await database.rows<Row>(sql`
    SELECT model, detector, subject, version, status, rows, reason, metrics, details FROM findings FINAL
    WHERE (model, window_end) IN (${join([...ends].map(([model, end]) => sql`(${model}, ${seconds(end)})`))})`);
  for (const row of rows) found.get(row.model)?.push(toFinding(row));
  return found;
}
