import { formatChange, formatNumber, plural } from "../../common/text.js";
import { cellMean } from "../../stats/histogram.js";
import { joinMoments, type Moments, meanOf, meanVariance } from "../../stats/moments.js";
import { studentTail } from "../../stats/tails.js";
import type { NumericColumn } from "../../summary/column.js";
import { numericOf, type Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import { type Finding, grade } from "../finding.js";
import { pastOf } from "../history.js";
import { usualValues } from "./usual.js";
import { MIN_ROWS, type Verdict } from "./verdict.js";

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
  return scores.counts.reduce<Moments | undefined>((moments, count, cell) => {
    if (count === 0) return moments;
    const top = 0.5 + Math.abs(cellMean(scores, cell) - 0.5);
    return joinMoments(moments, { count, sum: count * top, squares: count * top ** 2, min: top, max: top });
  }, undefined);
}

function referenceFor(evidence: Evidence, known: Moments | undefined, now: Moments): Reference | undefined {
  const { current, history, version, window } = evidence;
  // A baseline's one score column says nothing about the top class among three or more.
  const comparable = !current.topClass || current.topClass.binary === current.topClass.count;
  if (comparable && known && known.count >= MIN_ROWS)
    return { mean: meanOf(known), variance: meanVariance(known), from: "the baseline" };
  const usual = window ? usualValues(pastOf(history, "confidence", version), window, "confidence") : [];
  if (usual.length === 0) return undefined;
  return { mean: Math.min(...usual), variance: meanVariance(now), from: "earlier windows" };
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

/** Whether the model has grown less sure of its answers. */
export function detectConfidence(evidence: Evidence): Finding[] {
  const { baseline, current, expected, history, version } = evidence;
  const column = baseline.plan.columns.find(
    (each): each is NumericColumn => each.role === "score" && each.kind === "numeric",
  );
  const known = confidenceOf(expected, column);
  const classes = current.topClass && isProbability(current.topClass) ? current.topClass : undefined;
  if (!known && !classes && pastOf(history, "confidence", version).length === 0) return [];
  const now = classes ?? confidenceOf(current, column);
  const reference = now && referenceFor(evidence, known, now);
  const { status, reason } = judge(now, reference, evidence);
  const subject = column?.name ?? "score";
  return [
    {
      ...{ detector: "confidence", subject, status, rows: now?.count ?? 0, reason: `${subject} ${reason}` },
      metrics: { confidence: now ? meanOf(now) : null, usual_confidence: reference?.mean ?? null },
    },
  ];
}
