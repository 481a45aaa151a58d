export type Severity = "warning" | "critical";
export type Status = "ok" | "no_data" | Severity;

/**
 * What a flagged finding looks like. A `break` is a fault in the feed or in serving. `decay` is a lasting
 * move away from training. A `bad_day` is unusual for a number that often strays, and raises no alert.
 * A `change` is unusual for a steady number, and too new to be called lasting.
 */
export type Shape = "break" | "decay" | "bad_day" | "change";

/** The number that decided a finding, beside the range that the model's own history gives it. */
export interface UsualRange {
  metric: string;
  value: number;
  low: number;
  high: number;
}

/** One detector's verdict on one subject in one window. This is also its public JSON. */
export interface Finding {
  detector: string;
  subject: string;
  /** The model version judged, when the rows name one. */
  version?: string;
  status: Status;
  rows: number;
  reason: string;
  /** Undefined metrics are null, never NaN or 0. */
  metrics: Record<string, number | null>;
  /** Absent until the number has a history, and where a limit that the user wrote decides. */
  usual?: UsualRange;
  /** Absent where a limit that the user wrote decides, in `check`, and on plugins' findings. */
  shape?: Shape;
  /** On a flagged finding that rests on too little history to page or act on. */
  warming_up?: true;
  /** On a warning that the window before showed too, so that its alert need not wait for a repeat. */
  repeated?: true;
  /** What the detector threw, on a `no_data` finding that it could not judge. */
  error?: string;
  /** On a flagged `quality`, `segment` or `embedding` finding: the kinds of breakage found, worst first. */
  faults?: string[];
  /** The group at fault: with the `feature` that changed in it, or with its `share` of the subject's change. */
  segment?: { column: string; value: string; feature?: string; share?: number };
  /** The drifted features likeliest to be behind it, greatest first. */
  causes?: { subject: string; impact: number }[];
  /** When a flagged change began: a time, or a row's position where windows are runs of rows. */
  since?: string | number;
}

const RANK: Record<Status, number> = { ok: 0, no_data: 1, warning: 2, critical: 3 };

export function rank(status: Status): number {
  return RANK[status];
}

export function isProblem(status: Status): status is Severity {
  return status === "warning" || status === "critical";
}

/** Whether a finding raises an alert. A bad day is only shown. */
export function isAlarming({ status, shape }: Pick<Finding, "status" | "shape">): boolean {
  return isProblem(status) && shape !== "bad_day";
}

/**
 * The worst verdict. Subjects without data do not spoil a judged window, but it is not `ok` when
 * nothing was judged, or when a detector failed.
 */
export function overallStatus(findings: readonly Pick<Finding, "status" | "error">[]): Status {
  const has = (status: Status): boolean => findings.some((finding) => finding.status === status);
  const worst = (["critical", "warning", "ok"] as const).find(has) ?? "no_data";
  return worst === "ok" && findings.some(({ error }) => error !== undefined) ? "no_data" : worst;
}

export function grade(value: number, limits: Record<Severity, number>): "ok" | Severity {
  if (value >= limits.critical) return "critical";
  return value >= limits.warning ? "warning" : "ok";
}

/** Worst first: by status, then by likely effect on the model, then by how far each distribution has moved. */
export function worstFirst<T extends Pick<Finding, "status" | "metrics">>(findings: readonly T[]): T[] {
  const size = ({ metrics }: T): number => metrics.psi_adjusted ?? 0;
  const impact = ({ metrics }: T): number => metrics.impact ?? 0;
  return findings.toSorted(
    (a, b) => rank(b.status) - rank(a.status) || impact(b) - impact(a) || size(b) - size(a),
  );
}

/** How something stands, and why. */
export type Verdict = Pick<Finding, "status" | "reason">;
