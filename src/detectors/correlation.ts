import { formatNumber } from "../common/text.js";
import type { PairSummary } from "../summary/structure.js";
import {
  type CandidateChange,
  discountedForTimeOfDay,
  MIN_ROWS,
  meansDifferP,
  type SampleSums,
  sameHours,
  signalOf,
  strongest,
} from "./causes/change.js";
import type { Detector, Evidence } from "./detector.js";
import { effectOf, type Measurement, reported } from "./signal.js";

/** Past these, a column has moved by itself: its mean rank in deviations, and the ratio of its variances. */
const MOVED = { mean: 0.5, variance: 1.5 };

interface Relation {
  correlation: number;
  margins: { mean: number; variance: number }[];
  /** Of the ranks' products, scaled so that their mean is near the correlation. */
  products: SampleSums;
}

function relationIn(summary: PairSummary, pair: readonly number[], place: number): Relation {
  const { count } = summary;
  const margins = pair.map((column) => {
    const mean = (summary.sums[column] ?? 0) / count;
    return { mean, variance: Math.max(0, (summary.squares[column] ?? 0) / count - mean ** 2) };
  });
  const scale = Math.sqrt(margins.reduce((product, { variance }) => product * variance, 1));
  const means = margins.reduce((product, { mean }) => product * mean, 1);
  const [sum = 0, squares = 0] = [summary.products[place], summary.squaredProducts[place]];
  return {
    correlation: (sum / count - means) / scale,
    margins,
    products: { count, sum: sum / scale, squares: squares / scale ** 2 },
  };
}

/** For each of the two columns: how far its mean has moved, and the ratio of its variances. */
function moves(before: Relation, now: Relation): { shift: number; ratio: number }[] {
  return before.margins.map(({ mean, variance }, side) => ({
    shift: Math.abs((now.margins[side]?.mean ?? 0) - mean) / Math.sqrt(variance),
    ratio: (now.margins[side]?.variance ?? 0) / variance,
  }));
}

function hasMoved(before: Relation, now: Relation): boolean {
  return !moves(before, now).every(
    ({ shift, ratio }) => shift <= MOVED.mean && Math.max(ratio, 1 / ratio) <= MOVED.variance,
  );
}

/**
 * Two columns that follow one cycle are related over a day and not within an hour. A window that
 * lacks such a common cause also lacks variance in both, which bounds the covariance that it explains.
 */
function unexplainedChange(before: Relation, now: Relation): number {
  const explained = Math.sqrt(moves(before, now).reduce((all, { ratio }) => all * Math.abs(1 - ratio), 1));
  return Math.max(0, Math.abs(now.correlation - before.correlation) - explained) || 0;
}

/** Whether the baseline's most strongly related numeric features still go together as they did. */
function measure(evidence: Evidence): Measurement[] {
  const { baseline, current, widened, settings } = evidence;
  const { columns = [], pairs = [] } = baseline.plan.correlation ?? {};
  const [whole, judged] = [baseline.summary.correlation, widened.summary.correlation];
  const matched = pairs.length > 0 ? sameHours(evidence)?.correlation : undefined;
  return pairs.map((pair, place): Measurement => {
    const names = pair.map((column) => columns[column]?.name);
    const about = {
      subject: names.join(" ~ "),
      rows: current.correlation?.count ?? 0,
    };
    const both = names.join(" and ");
    if (!whole || !judged || about.rows === 0 || Math.min(whole.count, judged.count) < MIN_ROWS)
      return reported({
        ...about,
        status: "no_data",
        reason: `${both} have too few rows to judge`,
        metrics: {},
      });

    const [before, now] = [relationIn(whole, pair, place), relationIn(judged, pair, place)];
    const usual = matched && relationIn(matched, pair, place);
    const metrics = { correlation: now.correlation, baseline_correlation: before.correlation };
    if (hasMoved(before, now) && (!usual || hasMoved(usual, now))) {
      const reason = `${both} cannot be compared while one of them has moved by itself`;
      return reported({ ...about, status: "no_data", reason, metrics });
    }
    const against = (reference = before): CandidateChange[] => [
      {
        size: unexplainedChange(reference, now),
        p: meansDifferP(reference.products, now.products, now.correlation - reference.correlation),
        limits: settings.correlation.change,
        describe: (limit) =>
          `rank correlation ${formatNumber(before.correlation)} → ${formatNumber(now.correlation)} (limit ${limit} apart)`,
      },
    ];
    const changes = discountedForTimeOfDay(against(), matched?.count ?? 0, () => against(usual));
    const { status = "ok", text, p = null } = strongest(changes, pairs.length, evidence) ?? {};
    const reason = `${both} are no longer related as they were: ${text}`;
    return {
      subject: about.subject,
      signals: changes.map((change) =>
        signalOf("change_adjusted", change, () => effectOf({ status, reason })),
      ),
      report: () => ({
        rows: about.rows,
        status: "ok",
        reason: `${both} are related as usual: ${text}`,
        metrics: { ...metrics, change_adjusted: changes[0]?.size ?? null, p_adjusted: p },
      }),
    };
  });
}

export const correlation: Detector = {
  name: "correlation",
  scope: "version",
  concern: "inputs",
  findsDecay: true,
  measure,
};
