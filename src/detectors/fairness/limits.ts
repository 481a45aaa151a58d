import type { Verdict } from "../../common/finding.js";
import { formatNumber } from "../../common/text.js";
import { type FairnessConfig, LIMITED_METRICS, type LimitedMetric, PRESETS } from "../../config/fairness.js";
import { rateOf, surestGap } from "../../stats/gaps.js";
import { describeGap, type GroupShare, type JudgedRate } from "./rates.js";

/** Two-sided 95% intervals, over all pairs of groups together. */
export const LIMIT_TAIL = 0.05;

/** The rates whose gaps make each metric. */
const RATES_OF: Record<LimitedMetric, JudgedRate[]> = {
  demographic_parity_difference: ["selection_rate"],
  demographic_parity_ratio: ["selection_rate"],
  equal_opportunity_difference: ["tpr"],
  equalized_odds_difference: ["tpr", "fpr"],
  average_odds_difference: ["tpr", "fpr"],
  accuracy_difference: ["accuracy"],
};

type Shares = ReadonlyMap<JudgedRate, GroupShare[]>;

function verdict(broken: boolean, facts: string, side: string, limit: number): Verdict {
  const reason = `${facts}, ${broken ? "" : "not clearly "}${side} its limit of ${limit}`;
  return { status: broken ? "critical" : "ok", reason };
}

function againstRatio(shares: GroupShare[], limit: number): Verdict[] {
  const gap = surestGap(shares, LIMIT_TAIL, limit);
  if (!gap) return [];
  const ratio = gap.high.hits > 0 ? formatNumber(rateOf(gap.low) / rateOf(gap.high)) : "undefined";
  const facts = `${describeGap("selection_rate", gap)}: demographic_parity_ratio is ${ratio}`;
  return [verdict(gap.size > gap.margin, facts, "below", limit)];
}

function againstDifference(metric: LimitedMetric, shares: Shares, limit: number): Verdict[] {
  const gaps = RATES_OF[metric].flatMap((rate) => {
    const gap = surestGap(shares.get(rate) ?? [], LIMIT_TAIL);
    return gap ? [{ ...gap, facts: describeGap(rate, gap) }] : [];
  });
  const judge = ({ size, margin, facts }: { size: number; margin: number; facts: string }): Verdict =>
    verdict(size - margin > limit, `${facts}: ${metric} is ${formatNumber(size)}`, "above", limit);
  if (metric !== "average_odds_difference") return gaps.map(judge);
  const [tpr, fpr] = gaps;
  if (!tpr || !fpr) return [];
  const [size, margin] = [(tpr.size + fpr.size) / 2, Math.hypot(tpr.margin, fpr.margin) / 2];
  return [judge({ size, margin, facts: `${tpr.facts}; ${fpr.facts}` })];
}

/** A limit is broken when the metric's whole interval is beyond it. One whose rates cannot be judged gets no verdict. */
export function againstLimits(shares: Shares, { presets, limits }: FairnessConfig): Verdict[] {
  const inForce: FairnessConfig["limits"] = Object.assign(
    {},
    ...presets.map((name) => PRESETS[name]),
    limits,
  );
  return LIMITED_METRICS.flatMap((metric) => {
    const limit = inForce[metric];
    if (limit === undefined) return [];
    return metric === "demographic_parity_ratio"
      ? againstRatio(shares.get("selection_rate") ?? [], limit)
      : againstDifference(metric, shares, limit);
  });
}
