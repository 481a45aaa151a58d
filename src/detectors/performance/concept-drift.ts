import type { Verdict } from "../../common/finding.js";
import { isProblem } from "../../common/finding.js";
import { lazy } from "../../common/lazy.js";
import { formatNumber } from "../../common/text.js";
import { DAY } from "../../common/time.js";
import { transformed } from "../../stats/estimate.js";
import { LINEAR } from "../../stats/scale.js";
import { outcomesOf } from "../../summary/summary.js";
import type { Detector, Evidence } from "../detector.js";
import { differences } from "../drift/detect.js";
import { effectOf, type Measurement, type Signal } from "../signal.js";
import { type AssessedSample, assess, foreignLabels, MIN_ROWS, toReport } from "./assess.js";
import {
  compare,
  describeFall,
  describeSteady,
  describeWorsening,
  type MetricChange,
  signalOf,
} from "./compare.js";
import { type Decline, declineIn } from "./decline.js";
import { scoreByEstimate } from "./estimation.js";
import type { OutcomeEvidence } from "./evidence.js";
import { referenceOf } from "./reference.js";
import type { Scorecard } from "./scorecard.js";

/** How far the truth is below what the inputs predict. */
interface Shortfall {
  signals: Signal[];
  /** In the leading metric. */
  worse: number;
  /** What to say while no signal is flagged; undefined if that says nothing of health. */
  steady(): string | undefined;
}

/** The values of `card`, each as uncertain as its like in `source`. */
function withDoubtOf(card: Scorecard, source: Scorecard): Scorecard {
  const metrics = [...card.metrics].map(([metric, parts]) => {
    const doubted = [...parts].map(([name, part]) => {
      const like = source.metrics.get(metric)?.get(name) ?? part;
      return [name, { ...part, ...transformed(like, (value) => value + part.value - like.value) }] as const;
    });
    return [metric, new Map(doubted)] as const;
  });
  return { ...card, metrics: new Map(metrics) };
}

/** The same signal, as the distance from a reference that differs from window to window. */
function asShortfall(signal: Signal, { metric, worse }: MetricChange): Signal {
  const words = (value: string): string => `a shortfall in ${metric} of ${value}`;
  const name = `${signal.metric}_shortfall`;
  return { ...signal, metric: name, value: worse, reference: 0, scale: LINEAR, side: "high", words };
}

/** Against the estimate for the very same rows. Undefined unless nearly all of them have scores. */
function belowEstimate(
  evidence: Evidence,
  { baseline }: OutcomeEvidence,
  look: AssessedSample,
): Shortfall | undefined {
  const { card, span, scope, changes, outcomes } = look.assessment;
  const expected = scoreByEstimate(baseline, outcomes, true);
  if (expected.rows < 0.99 * (card.metrics.get("accuracy")?.get("")?.rows ?? card.rows)) return undefined;
  // A short baseline calibrates loosely, however many rows are then scored.
  const calibrated = referenceOf(baseline, "estimate").card;
  const reference = {
    card: withDoubtOf(expected, calibrated),
    cycles: referenceOf(baseline, "labels").cycles,
  };
  const [{ task }, { settings }] = [baseline.plan, evidence];
  // The estimate has allowed for the mix already.
  const gaps = compare({ task, reference, card, span, swinging: false, settings });
  // A new mix of classes alone puts the estimates of other metrics out, so those must also have fallen.
  const counts = ({ metric }: MetricChange): boolean =>
    metric === "accuracy" || changes.some((change) => change.metric === metric && change.status() !== "ok");
  const stands = ({ metric, now, before }: MetricChange): string =>
    `${metric} is ${formatNumber(now)} where the inputs predict ${formatNumber(before)}`;
  const signals = gaps.map((gap) => {
    const signal = signalOf(look.prefix, gap, (status) => {
      const reason = `${stands(gap)}: ${describeWorsening(gap, status)}, on ${scope}`;
      return counts(gap) ? { status, reason, metrics: { shortfall: gap.worse } } : undefined;
    });
    return asShortfall(signal, gap);
  });
  const [lead] = gaps;
  return lead && { signals, worse: lead.worse, steady: () => `${stands(lead)}, on ${scope}` };
}

/** Without scores, unchanged inputs predict the baseline's performance, and changed ones predict nothing. */
function belowBaseline(
  evidence: Evidence,
  { prefix, assessment: { changes, scope } }: AssessedSample,
): Shortfall | undefined {
  const [lead] = changes;
  if (!lead) return undefined;
  const inputs = lazy(() => differences(evidence));
  const moved = (): string | undefined => inputs().find(({ status }) => isProblem(status))?.subject;
  const signals = changes.map((change) => {
    const signal = signalOf(prefix, change, (status) => {
      if (moved() !== undefined || !inputs().some((input) => input.status === "ok")) return undefined;
      const reason = `the inputs have not drifted, yet ${describeFall(change, status, changes)}, on ${scope}`;
      return { status, reason, metrics: { shortfall: change.worse } };
    });
    return asShortfall(signal, change);
  });
  const steady = (): string | undefined => {
    const fallen = changes.find((change) => change.status() !== "ok");
    if (!fallen) return `${describeSteady(changes)}, on ${scope}`;
    if (moved() !== undefined)
      return `drift in ${moved()} may explain why ${describeFall(fallen, "warning", changes)}, on ${scope}`;
    return inputs().some(({ status }) => status === "ok")
      ? `${describeSteady(changes)}, on ${scope}`
      : undefined;
  };
  return { signals, worse: lead.worse, steady };
}

function declineSignal(decline: Decline): Signal {
  return {
    metric: "decline",
    value: decline.worse,
    reach: decline.days * DAY,
    scale: LINEAR,
    error: 0,
    matters: decline.limits.warning,
    side: "high",
    kind: "loss",
    written: decline.limits.written === true,
    words: (value) => `a decline of ${value}`,
    effect: () => effectOf(decline),
  };
}

function measure(evidence: Evidence): Measurement[] {
  const { outcomes, settings } = evidence;
  if (!outcomes?.labelled || outcomes.baseline.plan.task.kind === "none") return [];
  const { own, judged, looks } = assess(evidence, outcomes, outcomes.labelled, "labels");
  const foreign = foreignLabels(outcomes, judged.outcomes);
  const usable = !foreign && judged.card.rows >= MIN_ROWS;
  const decline = usable ? declineIn(outcomes, outcomesOf(outcomes.labelled.summary), settings) : undefined;
  const shortfalls = looks
    .filter(({ assessment }) => usable && assessment.card.rows >= MIN_ROWS)
    .flatMap((look) => belowEstimate(evidence, outcomes, look) ?? belowBaseline(evidence, look) ?? []);
  const report: Measurement["report"] = () => {
    const lacking = usable
      ? "needs a baseline with predictions and labels, or four days of labels"
      : "too few labels to judge";
    const steady = shortfalls[0]?.steady() ?? decline?.course;
    const verdict: Verdict = steady
      ? { status: "ok", reason: steady }
      : { status: "no_data", reason: foreign ?? lacking };
    const metrics = {
      shortfall: shortfalls[0]?.worse ?? null,
      decline: decline?.worse ?? null,
      decline_p: decline?.p ?? null,
      days: decline?.days ?? null,
      judged_rows: judged.card.rows,
    };
    return { ...toReport(outcomes, verdict, own.card.rows), metrics };
  };
  const signals = [
    ...shortfalls.flatMap((each) => each.signals),
    ...(decline ? [declineSignal(decline)] : []),
  ];
  return [{ subject: outcomes.baseline.subject, signals, report }];
}

/** The right answers have changed for the same inputs: a decline over days, or a shortfall that inputs do not explain. */
export const conceptDrift: Detector = {
  name: "concept_drift",
  scope: "version",
  concern: "concept",
  findsDecay: true,
  measure,
};
