import { maxBy } from "../common/collections.js";
import { formatNumber } from "../common/text.js";
import { type Finding, rank, type Severity, type Shape, type UsualRange } from "../detectors/finding.js";
import type { Effect, Report, Signal } from "../detectors/signal.js";

/** A signal beside its usual range, in its own units. */
export interface Shown {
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
  shown?: Shown | undefined;
}

/** "12% missing, usually 0–3% at this hour". */
function phraseOf({ signal, low, high, when }: Shown): string {
  const { metric, value, format = formatNumber, words = (text) => `${metric} ${text}` } = signal;
  const [from, to] = [format(low), format(high)];
  const range = low < 0 ? `${from} to ${to}` : `${from.replace(/%$/, "")}–${to}`;
  return `${words(format(value))}, usually ${range}${when}`;
}

function withRange(report: Report, shown: Shown | undefined): Report {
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
export function withFlags(report: Report, flags: readonly Flag[], lead: Shown | undefined): Report {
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
  const metrics = Object.entries(finding.metrics).map(([name, value]) => [
    name,
    Number.isFinite(value) ? value : null,
  ]);
  return { ...finding, metrics: Object.fromEntries(metrics) };
}
