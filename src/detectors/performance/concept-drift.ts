import { formatNumber } from "../../common/text.js";
import { transformed } from "../../stats/estimate.js";
import { outcomesOf } from "../../summary/outcomes.js";
import type { Evidence } from "../detector.js";
import { detectDrift } from "../drift/detect.js";
import { type Finding, isProblem } from "../finding.js";
import { type Assessment, assess, foreignLabels, MIN_ROWS, toFinding, type Verdict } from "./assess.js";
import { type Change, compare, describeChanges, describeWorsening, worstOf } from "./compare.js";
import { declineIn } from "./decline.js";
import { scoreByEstimate } from "./estimation.js";
import type { OutcomeEvidence } from "./evidence.js";
import { referenceOf } from "./reference.js";
import type { Scorecard } from "./scorecard.js";

/** How far the truth is below what the inputs predict, in the metric that decides. */
interface Shortfall extends Pick<Change, "status" | "worse"> {
  reason: string;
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

/** Against the estimate for the very same rows. Undefined unless nearly all of them have scores. */
function belowEstimate(
  evidence: Evidence,
  outcomes: OutcomeEvidence,
  judged: Assessment,
): Shortfall | undefined {
  const { baseline } = outcomes;
  const expected = scoreByEstimate(baseline, judged.outcomes, true);
  if (expected.rows < 0.99 * judged.card.rows) return undefined;
  // A short baseline calibrates loosely, however many rows are then scored.
  const calibrated = referenceOf(baseline, "estimate").card;
  const reference = {
    card: withDoubtOf(expected, calibrated),
    cycles: referenceOf(baseline, "labels").cycles,
  };
  const { card, span } = judged;
  // A new mix of classes alone puts the estimates of other metrics out, so those must also have fallen.
  const fallen = new Set(judged.changes.filter(({ status }) => status !== "ok").map(({ metric }) => metric));
  const [{ task }, { settings }] = [baseline.plan, evidence];
  // The estimate has allowed for the mix already.
  const gaps = compare({ task, reference, card, span, swinging: false, settings });
  const gap = worstOf(gaps.filter(({ metric }) => metric === "accuracy" || fallen.has(metric)));
  if (!gap) return undefined;
  const stands = `${gap.metric} is ${formatNumber(gap.now)} where the inputs predict ${formatNumber(gap.before)}`;
  const size = gap.status === "ok" ? "" : `: ${describeWorsening(gap)}`;
  return { ...gap, reason: `${stands}${size}, on ${judged.scope}` };
}

/** Without scores, unchanged inputs predict the baseline's performance, and changed ones predict nothing. */
function belowBaseline(evidence: Evidence, { changes, scope }: Assessment): Shortfall | undefined {
  const worst = worstOf(changes);
  if (!worst) return undefined;
  const reason = `${describeChanges(changes)}, on ${scope}`;
  if (worst.status === "ok") return { ...worst, reason };
  const inputs = detectDrift(evidence);
  const moved = inputs.find(({ status }) => isProblem(status));
  if (moved) return { ...worst, status: "ok", reason: `drift in ${moved.subject} may explain why ${reason}` };
  return inputs.some(({ status }) => status === "ok")
    ? { ...worst, reason: `the inputs have not drifted, yet ${reason}` }
    : undefined;
}

/** The right answers have changed for the same inputs: a decline over days, or a shortfall that inputs do not explain. */
export function detectConceptDrift(evidence: Evidence): Finding[] {
  const { outcomes, settings } = evidence;
  if (!outcomes?.labelled) return [];
  const { own, judged } = assess(evidence, outcomes, outcomes.labelled, "labels");
  const foreign = foreignLabels(outcomes, judged.outcomes);
  const usable = !foreign && judged.card.rows >= MIN_ROWS;
  const decline = usable ? declineIn(outcomes, outcomesOf(outcomes.labelled.summary), settings) : undefined;
  const shortfall = usable
    ? (belowEstimate(evidence, outcomes, judged) ?? belowBaseline(evidence, judged))
    : undefined;
  const lacking = usable
    ? "needs a baseline with predictions and labels, or four days of labels"
    : "too few labels to judge";
  const verdict: Verdict = worstOf([shortfall, decline].filter((each) => each !== undefined)) ?? {
    status: "no_data",
    reason: foreign ?? lacking,
  };
  const metrics = {
    shortfall: shortfall?.worse ?? null,
    decline: decline?.worse ?? null,
    decline_p: decline?.p ?? null,
    days: decline?.days ?? null,
    judged_rows: judged.card.rows,
  };
  return [{ ...toFinding("concept_drift", outcomes, verdict, own.card.rows), metrics }];
}
