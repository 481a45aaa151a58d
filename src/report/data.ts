// What reports are drawn from. The pages in ui/report import this file, so it needs nothing of Node.
import type { Finding, Severity, Status } from "../common/finding.js";
import type { SkewView } from "../common/skew.js";
import type { Distribution, FleetView, HeatRow, ModelHistory } from "../views/types.js";

/** A time, or a row's position where windows are runs of rows. */
export type Moment = string | number;

export interface Period {
  start: Moment;
  end: Moment;
}

/** The API's records, which reach the pages unread. The pages say what they look like. */
export type Records = Record<"performance" | "incident" | "release" | "scorecard", unknown>;

export interface Source {
  name: string;
  rows: number;
}

/** One column, in the version in which it fares worst. */
export interface ColumnReport {
  name: string;
  /** Only when there are several. */
  version: string | undefined;
  distribution: Distribution;
  /** Worst first. */
  findings: Finding[];
}

export interface CheckReport {
  kind: "check";
  reference: Source;
  current: Source;
  status: Status;
  /** Worst first, like the columns. */
  findings: Finding[];
  columns: ColumnReport[];
  /** By version, for those whose baseline has labels. */
  baselineMetrics: { version: string; metrics: Finding["metrics"] }[];
  notes: string[];
}

export interface ReplayedAlert extends Pick<Finding, "detector" | "subject" | "reason"> {
  version: string;
  severity: Severity;
  start: Moment;
  end: Moment | null;
}

export interface ReplayedIncident {
  diagnosis: string;
  severity: Severity;
  evidence: string[];
  escalation: string | null;
  start: Moment;
  end: Moment | null;
  actions: { at: Moment; summary: string; reason: string }[];
}

export interface BacktestReport<R extends Records = Records> {
  kind: "backtest";
  reference: string;
  log: Source;
  /** When false, each second on the charts' axis stands for one row. */
  timed: boolean;
  period: Period;
  /** Such as `1h`. */
  window: string;
  windows: Record<Status, number>;
  windowsPerBucket: number;
  history: ModelHistory;
  /** The checks on other things than one column that were ever flagged, on the same axis. */
  checks: HeatRow[];
  /** For the busiest versions. */
  performance: R["performance"][];
  alerts: ReplayedAlert[];
  incidents: ReplayedIncident[];
  notes: string[];
}

export interface FleetReport<R extends Records = Records> {
  kind: "fleet";
  period: Period;
  fleet: FleetView;
  /** Those that were open at some time in the period, newest first. */
  incidents: R["incident"][];
}

export interface ModelReport<R extends Records = Records> extends Omit<FleetReport<R>, "kind"> {
  kind: "model";
  history: ModelHistory;
  performance: R["performance"];
  /** The latest window, unless it lies outside the period. */
  latest: { window: Period; findings: Finding[] } | null;
  /** The worst columns, in the period's last window. */
  compared: { window: Period; columns: ColumnReport[] } | null;
  /** The last comparison with offline features before the period's end. */
  skew: SkewView | null;
  releases: R["release"][];
  scorecard: R["scorecard"] | null;
}

export type Report<R extends Records = Records> =
  CheckReport | BacktestReport<R> | ModelReport<R> | FleetReport<R>;

export interface Provenance {
  version: string;
  at: number;
}

/** Gives the HTML of a document's title and body. */
export type RenderReport<R extends Records = Records> = (
  report: Report<R>,
  imprint: Provenance,
) => { title: string; body: string };
