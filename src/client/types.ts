export interface ClientOptions {
  /** The service's address, such as `http://driftwarden:8484`. It may have a path prefix. */
  url: string;
  /** Sent as a Bearer token. */
  token?: string | undefined;
  /** The model of events that name none. */
  model?: string | undefined;
  /** The version of that model's predictions that name none. */
  version?: string | undefined;
  /** Told of failed requests and of rejected or dropped events. Whatever it throws is ignored. */
  onError?: ((error: Error) => unknown) | undefined;
  /** The most events in one request. Default 500. */
  batchSize?: number | undefined;
  /** How long an event waits for its batch to fill. Default 1,000. */
  flushIntervalMs?: number | undefined;
  /** Default 100,000. */
  maxBufferedEvents?: number | undefined;
  /** Counted as JSON, before compression. Default 32 MiB. */
  maxBufferedBytes?: number | undefined;
  /** Default 10,000. */
  requestTimeoutMs?: number | undefined;
  /** How long `flush`, `close` and the flush on exit wait. Default 5,000. */
  flushTimeoutMs?: number | undefined;
  /** How often `pickVersion` refreshes a model's route. Default 5,000. */
  routeIntervalMs?: number | undefined;
  /** Whether `pickVersion` avoids a version whose logged calls are failing. Default true. */
  circuitBreaker?: boolean | undefined;
  /** Serves `model` when its routed version fails, or the service falls back. It yields to the service's own. */
  fallbackVersion?: string | undefined;
  /** A version's circuit opens on this many failures among twice as many of its latest calls. Default 5. */
  breakerFailures?: number | undefined;
  /** How long an open circuit waits before a probe. Default 10,000. */
  breakerCooldownMs?: number | undefined;
}

type Id = string | number | bigint;
type Outcome = string | number | bigint | boolean | null;
type Answer = Outcome | ArrayLike<Id> | ReadonlySet<Id> | Named<number>;
type Named<Value> = Readonly<Record<string, Value>> | ReadonlyMap<string, Value>;

/** Field names are those of the JSON event. */
export interface Prediction {
  model?: string | undefined;
  version?: string | undefined;
  /** Default: a random UUID. */
  id?: Id | undefined;
  /** Default: now. */
  timestamp?: Date | string | undefined;
  /** A plain object or a Map. */
  features?: object | undefined;
  /** A class or a number; or a list of tags or ranked items; or several outputs. */
  prediction?: Answer | undefined;
  /** The positive class's probability, or each class's. */
  score?: number | ArrayLike<number> | Named<number> | null | undefined;
  latency_ms?: number | null | undefined;
  /** A message, or whatever was caught. */
  error?: unknown;
  /** Protected or segment values that are not model inputs. */
  attributes?: object | undefined;
  metrics?: Named<number> | undefined;
  /** How many predictions this one stands for, where only a sample is logged. */
  weight?: number | undefined;
  /** With `target_time`, what a forecast is of. Its actual is joined on the two. */
  series?: Id | undefined;
  target_time?: Date | string | undefined;
  horizon?: number | undefined;
  /** The trace that it was a part of. */
  trace_id?: string | undefined;
  shadow?: boolean | undefined;
  embeddings?: Named<ArrayLike<number>> | undefined;
  attributions?: Named<number> | undefined;
}

export interface Label {
  model?: string | undefined;
  /** The id of the prediction that this is the truth for. */
  id?: Id | undefined;
  /** In place of the id, for a forecast's actual. */
  series?: Id | undefined;
  target_time?: Date | string | undefined;
  label?: Answer | undefined;
  /** In place of the label: an item that was clicked. The clicks on one id add up. */
  click?: Id | undefined;
  metrics?: Named<number> | undefined;
}

export interface SkewOptions {
  model?: string | undefined;
  /** The rows' key that holds the prediction's id. Default: the model's id column, or `id`. */
  id?: string | undefined;
  /** Where the served rows begin. Default: seven days before `to`. */
  from?: Date | string | undefined;
  /** Default: now. */
  to?: Date | string | undefined;
  /** Columns to leave out. */
  ignore?: readonly string[] | undefined;
  /** The share by which numbers may differ. Default: float32 rounding. */
  tolerance?: number | undefined;
  /** What the UI calls these rows. */
  name?: string | undefined;
  /** Default 120,000. */
  timeoutMs?: number | undefined;
}

type Status = "ok" | "no_data" | "warning" | "critical";

export interface Skew {
  status: Status;
  rows: { offline: number; served: number };
  /** The id's, and then each column's, worst first. */
  findings: {
    subject: string;
    status: Status;
    reason: string;
    metrics: Record<string, number>;
    examples?: { id: string; offline: string | null; served: string | null }[];
  }[];
}

/** Every logged event is in exactly one of these. */
export interface Counters {
  /** Stored by the service. */
  sent: number;
  /** Refused by the service as invalid. */
  rejected: number;
  /** Given up on: unencodable, logged into a full buffer, or unsent at close. */
  dropped: number;
  /** Waiting or on their way. */
  buffered: number;
}
