import type { Moments } from "../stats/moments.js";

export interface PostedValue {
  value: number;
  at: number;
}

/** The labels that arrived in some time, and those of them that belong to no prediction. */
export interface LabelArrivals {
  labels: number;
  unjoined: number;
  /** The id of one of those. */
  example: string;
}

/** What is known about a window from outside its rows. */
export interface TrafficLog {
  /** When the record of traffic begins, if it is a log. */
  from?: number | undefined;
  /** When the record of traffic ends: never, for a service. Null in `check`, whose rows may be a sample. */
  until: number | null;
  /** Whether a row that failed would say so. */
  tellsErrors: boolean;
  /** Each custom metric's latest value from an offline job. */
  posted: Map<string, PostedValue>;
  /** Custom metrics that came with the labels of this window's time. */
  labelled: Map<string, Moments>;
  /** Only in the service, for a model that has had a label. */
  arrivals?: LabelArrivals | undefined;
}
