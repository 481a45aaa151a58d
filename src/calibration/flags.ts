import { maxBy } from "../common/collections.js";
import { type Finding, rank, type Severity, type Shape, type UsualRange } from "../common/finding.js";
import { formatNumber } from "../common/text.js";
import type { Effect, Report, Signal } from "../detectors/signal.js";

/** A signal beside its usual range, in its own units. */
export interface SignalRange {
  signal: Signal;
  low: number;
  high: number;
  /** Ends the phrase, such as " at this hour". */
  when: string;
}

/** A signal that is flagged. */
export interface Flag {
  effect: Effect;
  status: Severity;
  shape?: Shape | undefined;
  warmingUp?: boolean;
  repeated?: boolean;
  shown?: SignalRange | undefined;
}

/** "12% missing, usually 0–3% at this hour". */
function phraseOf({ signal, low, high, when }: SignalRange): string {
  const { metric, value, format = formatNumber, words = (text) => `${metric} ${text}` } = signal;
  const [from, to] = [format(low), format(high)];
  const range = low < 0 ? `${from} to ${to}` : `${from.replace(/%$/, "")}–${to}`;
  return `${words(format(value))}, usually ${range}${when}`;
}

function withRange(report: Report, shown: SignalRange | undefined): Report {
  if (!shown) return report;
  const { signal, low, high } = shown;
  const usual: UsualRange = { metric: signal.metric, value: signal.value, low, high };
  const metrics = { [signal.metric]: signal.value, ...report.metrics };
  return { ...report, reason: `${report.reason}; ${phraseOf(shown)}`, metrics, usual };
}

/** Whatever raises an alert leads, then the worse status, then what may act, then breakage, then what lasts. */
function weightOf({ status, shape, effect, warmingUp }: Flag): number {
  const order = shape === "break" || effect.faults ? 2 : Number(shape === "decay");
  return shape === "bad_day" ? 0 : 6 * rank(status) + (warmingUp ? 0 : 3) + order;
}

/** The subject's report, with its flags laid over it. `lead` is shown while there are none. */
export function withFlags(report: Report, flags: readonly Flag[], lead: SignalRange | undefined): Report {
  const worst = maxBy(flags, weightOf);
  if (!worst) return withRange(report, report.status === "no_data" ? undefined : lead);
  const { effect, status, shape, warmingUp, repeated, shown } = worst;
  const others = flags.map((flag) => flag.effect).filter((other) => other !== effect);
  const also = new Set(others.flatMap((other) => other.also ?? []).filter((text) => text !== effect.also));
  const faults = [...new Set([effect, ...others].flatMap((each) => each.faults ?? []))];
  const flagged: Report = {
    ...report,
    status,
    reason: [effect.reason, ...also].join("; "),
    metrics: Object.assign({}, report.metrics, ...others.map(({ metrics }) => metrics), effect.metrics),
    ...(effect.faults && { faults }),
    ...(effect.segment && { segment: effect.segment }),
    ...(shape && { shape }),
    ...(repeated && { repeated }),
    ...(warmingUp && { warming_up: true }),
  };
  return withRange(flagged, shown);
}

/** Undefined metrics are null, never NaN. */
export function withDefinedMetrics(finding: Finding): Finding {
  const metrics = { ...finding.metrics };
  for (const name in metrics) if (!Number.isFinite(metrics[name])) metrics[name] = null;
  // Weighted rows count as their effective number, which need not be whole.
  return { ...finding, rows: Math.round(finding.rows), metrics };
}

/** A signal whose last week lies further from the baseline than weeks do. */
export interface Decay {
  detector: string;
  subject: string;
  /** The same signal's name in single windows. */
  metric: string;
  /** From the baseline's value, towards trouble, on the signal's scale. */
  distance: number;
  /** Whether it stood at the look before. */
  standing: boolean;
  effect: Effect;
  shown: SignalRange;
}
