import type { Finding, Status } from "../../common/finding.js";
import type { Database } from "../db/database.js";
import { join, seconds, sql } from "../db/sql.js";

export interface BriefFinding
  extends Required<Pick<Finding, "version" | "detector" | "subject" | "status" | "metrics">> {
  model: string;
  /** A fairness finding's groups as JSON, and otherwise empty. */
  groups: string;
}

export interface FindingCount {
  model: string;
  detector: string;
  status: Status;
  count: number;
}

/**
 * Each detector's worst `limit` findings for the window that ends at the time given for each model, and
 * counts of them all. Those without a problem are taken by name, so that the choice is the same each time.
 */
export async function worstFindingsAt(
  database: Database,
  ends: ReadonlyMap<string, number>,
  limit: number,
): Promise<{ worst: BriefFinding[]; counts: FindingCount[] }> {
  if (ends.size === 0) return { worst: [], counts: [] };
  const windows = join([...ends].map(([model, end]) => sql`(${model}, ${seconds(end)})`));
  const source = sql`findings FINAL WHERE (model, window_end) IN (${windows})`;
  const worst = await database.rows<BriefFinding>(sql`
    SELECT model, version, detector, subject, status, metrics,
      if(detector = 'fairness', JSONExtractRaw(details, 'groups'), '') AS groups
    FROM ${source}
    ORDER BY indexOf(['warning', 'critical'], status) AS gravity DESC,
      gravity * ifNull(metrics['psi_adjusted'], 0) DESC, subject, version
    LIMIT ${limit} BY model, detector`);
  const counts = await database.rows<FindingCount>(
    sql`SELECT model, detector, status, count() AS count FROM ${source} GROUP BY model, detector, status`,
  );
  return { worst, counts };
}

export interface ActionCount {
  model: string;
  type: string;
  status: string;
  count: number;
}

export function countActions(database: Database): Promise<ActionCount[]> {
  return database.rows<ActionCount>(sql`
    SELECT model, JSONExtractString(body, 'type') AS type, JSONExtractString(body, 'status') AS status,
      count() AS count
    FROM state FINAL WHERE kind = 'action' GROUP BY model, type, status`);
}
