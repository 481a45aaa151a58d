import { own } from "../common/collections.js";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import type { MetricConfig } from "../config/metrics.js";
import type { Measure } from "../summary/ab-test.js";

type Direction = MetricConfig["direction"];

/** What an A/B test compares: the mean of one value for each row. */
export interface AbMetric {
  /** As it was asked for. */
  name: string;
  measure: Measure;
  direction: Direction;
}

export const BUILT_IN_METRICS = ["accuracy", "log_loss", "mae", "mse", "error_rate", "latency"] as const;

/** Tells an event's own metric from a built-in one of the same name. */
const OWN = "metrics.";

export function measureOf(name: string): Measure {
  const kind = BUILT_IN_METRICS.find((each) => each === name);
  return kind ? { kind } : { kind: "own", name: name.startsWith(OWN) ? name.slice(OWN.length) : name };
}

/** `logged` are the names in the `metrics` of the model's events and labels. */
export function chooseMetric(
  asked: { metric: string; direction?: Direction | undefined },
  configured: Readonly<Record<string, MetricConfig>>,
  logged: readonly string[],
): AbMetric {
  const name = asked.metric;
  const measure = measureOf(name);
  if (measure.kind !== "own") {
    const direction = measure.kind === "accuracy" ? "higher_is_better" : "lower_is_better";
    if ((asked.direction ?? direction) === direction) return { name, measure, direction };
    throw new InputError(
      `${name} is always ${direction}. An event's own metric of that name is ${OWN}${name}.`,
    );
  }
  const owned = [...new Set([...Object.keys(configured), ...logged])].sort();
  if (!owned.includes(measure.name)) {
    const choices = [...BUILT_IN_METRICS, ...owned.slice(0, 20).map(quoted)].join(", ");
    throw new InputError(
      `No metric ${quoted(name)} is built in, configured or logged. There are: ${choices}.`,
    );
  }
  const direction = asked.direction ?? own(configured, measure.name)?.direction;
  if (direction) return { name, measure, direction };
  throw new InputError(`The metric ${quoted(name)} needs a direction: higher_is_better or lower_is_better.`);
}
