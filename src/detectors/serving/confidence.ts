import type { Verdict } from "../../common/finding.js";
import { grade } from "../../common/finding.js";
import { formatChange, formatNumber, plural } from "../../common/text.js";
import { cellMean } from "../../stats/histogram.js";
import { type Moments, meanOf, meanVariance } from "../../stats/moments.js";
import { LINEAR } from "../../stats/scale.js";
import { studentTail } from "../../stats/tails.js";
import type { NumericColumn } from "../../summary/column.js";
import { numericOf, type Summary } from "../../summary/summary.js";
import type { Detector, Evidence, SignalHistory } from "../detector.js";
import { effectOf, type Measurement, type Signal, type Usual } from "../signal.js";
import { MIN_ROWS } from "./min-rows.js";

interface Reference {
  mean: number;
  /** The squared standard error of that mean. */
  variance: number;
  from: string;
}

const isProbability = ({ min = 0, max = 1 }: { min?: number; max?: number }): boolean => min >= 0 && max <= 1;

/** A score p gives its likelier class max(p, 1 − p). Scores outside 0 to 1 are not probabilities. */
function confidenceOf(summary: Summary, column: NumericColumn | undefined): Moments | undefined {
  const scores = column && numericOf(summary, column);
  if (!scores || !isProbability(scores)) return undefined;
  const moments = { count: 0, sum: 0, squares: 0, min: 0.5, max: 1 };
  scores.counts.forEach((count, cell) => {
    const top = count && 0.5 + Math.abs(cellMean(scores, cell) - 0.5);
    moments.count += count;
    moments.sum += count * top;
    moments.squares += count * top ** 2;
  });
  return moments.count > 0 ? moments : undefined;
}

function fromBaseline({ baseline, current }: Evidence, scores: Moments | undefined): Reference | undefined {
  const classes = baseline.summary.topClass;
  const known = scores ?? (classes && isProbability(classes) ? classes : undefined);
  // A baseline's one score column says nothing about the top class among three or more.
  const comparable = !scores || !current.topClass || current.topClass.binary === current.topClass.count;
  if (!comparable || !known || known.count < MIN_ROWS) return undefined;
  return { mean: meanOf(known), variance: meanVariance(known), from: "the baseline" };
}

function judge(now: Moments | undefined, reference: Reference | undefined, { settings }: Evidence): Verdict {
  if (!now) return { status: "no_data", reason: "has no probabilities in this window" };
  if (now.count < MIN_ROWS)
    return { status: "no_data", reason: `has only ${plural(now.count, "value")}: too few to judge` };
  const mean = meanOf(now);
  if (!reference)
    return {
      status: "ok",
      reason: `has a mean confidence of ${formatNumber(mean)}, with nothing yet to compare`,
    };
  const limits = settings.serving.confidence;
  const fall = reference.mean - mean;
  // Tested against half the limit, since a small fall plus noise is no reason to wake anyone.
  const t = (fall - limits.warning / 2) / Math.sqrt(meanVariance(now) + reference.variance);
  const status = studentTail(t, now.count - 1) <= settings.drift.significance ? grade(fall, limits) : "ok";
  const steady = fall < limits.warning ? "is as confident as usual" : "is within chance for so few rows";
  const change = `mean confidence ${formatChange(reference.mean, mean)} against ${reference.from}`;
  const limit = limits[status === "critical" ? status : "warning"];
  return {
    status,
    reason: `${status === "ok" ? steady : "is less confident"}: ${change} (limit: a fall of ${limit})`,
  };
}

function measure(evidence: Evidence, past: SignalHistory): Measurement[] {
  const { baseline, current, expected, settings } = evidence;
  const column = baseline.plan.columns.find(
    (each): each is NumericColumn => each.role === "score" && !each.derived && each.kind === "numeric",
  );
  const task = baseline.outcomes?.plan.task;
  if (task?.kind === "regression" && task.quantiles) return [];
  const subject = column?.name ?? settings.columns.score ?? "score";
  const known = confidenceOf(expected, column);
  const classes = current.topClass && isProbability(current.topClass) ? current.topClass : undefined;
  if (!known && !classes && past.values(subject, "confidence").length === 0) return [];
  const now = classes ?? confidenceOf(current, column);
  const trained = fromBaseline(evidence, known);
  const referenceBy = (usual: Usual | undefined): Reference | undefined =>
    trained ??
    (now && usual && { mean: usual.centres[0], variance: meanVariance(now), from: "earlier windows" });
  const verdictBy = (usual: Usual | undefined): Verdict => {
    const { status, reason } = judge(now, referenceBy(usual), evidence);
    return { status, reason: `${subject} ${reason}` };
  };
  const signalOf = (moments: Moments): Signal => ({
    metric: "confidence",
    value: meanOf(moments),
    ...(trained && { reference: trained.mean }),
    scale: LINEAR,
    error: Math.sqrt(meanVariance(moments)),
    matters: settings.serving.confidence.warning,
    side: "low",
    kind: "drift",
    written: settings.serving.confidence.written === true,
    effect: (usual) => effectOf(verdictBy(usual)),
  });
  const report: Measurement["report"] = (usualOf) => {
    const usual = usualOf("confidence");
    const verdict = verdictBy(usual);
    const excused = {
      status: "ok",
      reason: `${subject} is less confident than in the baseline, as it often is`,
    } as const;
    return {
      ...(effectOf(verdict) ? excused : verdict),
      rows: now?.count ?? 0,
      metrics: {
        confidence: now ? meanOf(now) : null,
        usual_confidence: (now && referenceBy(usual)?.mean) ?? null,
      },
    };
  };
  return [{ subject, signals: now && now.count >= MIN_ROWS ? [signalOf(now)] : [], report }];
}

/** Whether the model has grown less sure of its answers. */
export const confidence: Detector = {
  name: "confidence",
  scope: "version",
  concern: "expected_performance",
  findsDecay: true,
  measure,
};
