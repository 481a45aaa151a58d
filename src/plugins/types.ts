// What plugins are written against. These only ever gain members, so they share nothing with the inside.

/** What a plugin module exports by default. Names hold letters, digits, `_` and `-`. */
export interface Plugin {
  detectors?: Record<string, PluginDetector>;
  channels?: Record<string, PluginChannel>;
  actions?: Record<string, PluginAction>;
}

/** One column in one set of rows. A figure that the rows cannot give is null. */
export interface ColumnView {
  readonly kind: "numeric" | "categorical";
  /** The share of rows without a value. */
  readonly missing: number | null;
  readonly mean: number | null;
  /** `level` is from 0 to 1. */
  quantile(level: number): number | null;
  /** Each baseline category's share of the values; what is left of 1 is unseen. Empty for numbers. */
  readonly shares: ReadonlyMap<string, number>;
}

export interface RowsView {
  readonly rows: number;
  /** The baseline's columns, by name. */
  readonly columns: ReadonlyMap<string, ColumnView>;
}

/** One window of one version of a model. */
export interface DetectorInput {
  readonly model: string;
  readonly version: string | null;
  readonly baseline: RowsView;
  readonly window: RowsView;
}

export interface PluginFinding {
  subject: string;
  status: "ok" | "warning" | "critical" | "no_data";
  reason: string;
  metrics?: Record<string, number | null>;
}

/** Returns at once, with a finding for every subject that it examines, healthy ones included. */
export type PluginDetector = (input: DetectorInput) => PluginFinding[];

/** As the API shows it. Times are ISO 8601. */
export interface PluginAlert {
  id: string;
  model: string;
  version: string | null;
  detector: string;
  subject: string;
  state: string;
  severity: "warning" | "critical";
  reason: string;
  metrics: Record<string, number | null>;
  started_at: string;
  fired_at: string | null;
  resolved_at: string | null;
  resolution: string | null;
}

export interface PluginNotification {
  /** Such as `alert.firing` or `alert.resolved`. More types may be added. */
  type: string;
  at: string;
  model: string;
  /** The same from a model's first alert until its last resolves. */
  thread: string;
  /** The alerts that this is news of, worst first. */
  alerts: PluginAlert[];
  /** Empty once the thread is over. */
  firing: PluginAlert[];
  since: string;
  note: string | null;
  story: { incident: string | null; cause: string | null; done: string[] };
  links: { model: string | null; runbook: string | null };
}

export interface PluginContext {
  /** From the configuration. */
  options: Record<string, unknown>;
  /** Aborts when time is up, or the service is stopping. */
  signal: AbortSignal;
}

export interface ChannelContext extends PluginContext {
  /** The same on every attempt. */
  id: string;
  /** The first string that the channel returned in this thread. */
  memo: string | undefined;
}

/**
 * Makes one attempt. A thrown error is retried, after its `retryAfter` milliseconds if it has them,
 * unless its `permanent` is true.
 */
export type PluginChannel = (
  notification: PluginNotification,
  context: ChannelContext,
) => Promise<string | undefined> | Promise<void>;

export interface ActionRequest {
  /** The same on every attempt. */
  id: string;
  type: string;
  model: string;
  reason: string;
  version?: string;
  /** What a webhook would be sent as its `data`. */
  payload: Record<string, unknown>;
}

export type PluginAction = (request: ActionRequest, context: PluginContext) => Promise<void>;
