import { maxBy } from "../../common/collections.js";
import { type Finding, grade, type Severity } from "../../common/finding.js";
import { formatNumber, formatShare } from "../../common/text.js";
import { adjustedRange, atLevelOf, gapsBetween, pairwiseZ, rateOf } from "../../stats/gaps.js";
import { describeGap, type GroupShare, type JudgedRate, RATE_NAMES } from "./rates.js";

export interface Widening extends Pick<Finding, "status" | "reason"> {
  /** How much wider the gap is than the baseline's, less sampling bias. */
  size: number;
  /** The reason to give if it is not flagged after all. */
  steady: string;
}

/** Rows are never quite independent draws, so a widening must be sure beyond this share of the warning limit. */
const WOBBLE = 0.5;

/** Files write a flag as 1 where events write true. */
function spelledAlike(key: string): string {
  return key.replaceAll('"true"', '"1"').replaceAll('"false"', '"0"');
}

/**
 * Large enough: the range over the groups that both sides can judge has grown past a limit. Sure enough: some
 * two of them are further apart than they were, beyond chance. Undefined without two such groups.
 */
export function widening(
  rate: JudgedRate,
  shares: { now: GroupShare[]; before: GroupShare[] },
  limits: Record<Severity, number>,
  tail: number,
): Widening | undefined {
  const known = new Map(shares.before.map((share) => [spelledAlike(share.key), share]));
  const now = shares.now.flatMap((share) => {
    const before = known.get(spelledAlike(share.key));
    return before ? [{ ...share, before }] : [];
  });
  if (now.length < 2) return undefined;
  const before = now.map((share) => share.before);
  // When everyone's odds rise alike, as with a change of mix, a gap between low rates grows by itself.
  const usual = Math.max(adjustedRange(before), adjustedRange(atLevelOf(before, now)));
  const size = adjustedRange(now) - usual;
  const large = grade(size, limits);
  const limit = limits[large === "critical" ? large : "warning"];
  const measured = `adjusted widening ${formatNumber(Math.max(0, size))} (limit ${limit})`;
  const quiet = (state: string): Widening => {
    const reason = `the gap in ${RATE_NAMES[rate]} is ${state}: ${measured}`;
    return { status: "ok", size, reason, steady: reason };
  };
  if (large === "ok") return quiet("steady");

  const z = pairwiseZ(tail, now.length);
  const pairs = gapsBetween(now, z).map((gap) => {
    // A gap that has changed sides is measured from its old width, not from its old sign.
    const leads = gapsBetween([gap.high.before, gap.low.before], z).map(
      (old) => gap.size + old.size - Math.hypot(gap.margin, old.margin),
    );
    return { gap, beyondChance: Math.min(...leads) };
  });
  const surest = maxBy(pairs, ({ beyondChance }) => beyondChance);
  if (!surest || surest.beyondChance <= WOBBLE * limits.warning)
    return quiet("within chance for so few rows");
  const { gap } = surest;
  const were = `${formatShare(rateOf(gap.high.before))} and ${formatShare(rateOf(gap.low.before))} in the baseline`;
  // A critical finding pages at once, so it must be sure by the whole of the lower limit.
  const status = surest.beyondChance > limits.warning ? large : "warning";
  return {
    ...quiet("within its usual range"),
    status,
    reason: `${describeGap(rate, gap)}, against ${were}, ${measured}`,
  };
}
