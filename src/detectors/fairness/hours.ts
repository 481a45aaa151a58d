import { maxBy } from "../../common/collections.js";
import { DAY, floorTo, HOUR, type Span } from "../../common/time.js";
import { adjustedRange, surestGap } from "../../stats/gaps.js";
import { mergeSummaries } from "../../summary/merge.js";
import type { Outcomes } from "../../summary/outcomes.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import { emptySummary, outcomesOf } from "../../summary/summary.js";
import type { GroupShare } from "./rates.js";

const CYCLE_SIGNIFICANCE = 0.05;
const NEARBY = 2 * HOUR;

/** The baseline at the hours that a span covers: together, and singly, since one may hold most of its rows. */
export function sameHoursOf({ hours }: OutcomeProfile, span: Span | null): Outcomes[] {
  if (!span || span.end - span.start >= DAY) return [];
  const covered = new Set<number>();
  for (let at = floorTo(span.start, HOUR); at < span.end; at += HOUR) covered.add(new Date(at).getUTCHours());
  const each = [...covered].flatMap((hour) => hours.get(hour) ?? []);
  if (each.length < 2) return each;
  return [outcomesOf(mergeSummaries(each.map((outcomes) => ({ ...emptySummary(), outcomes })))), ...each];
}

/** The baseline around the time of day of a span. Neighbouring hours are alike, and make up a fair sample. */
export function nearbyHoursOf(baseline: OutcomeProfile, { start, end }: Span): Outcomes | undefined {
  return sameHoursOf(baseline, { start: start - NEARBY, end: end + NEARBY })[0];
}

/** The part of the baseline with the widest gap, if that is clearly wider than the whole's. */
export function peakShares(whole: GroupShare[], parts: GroupShare[][]): GroupShare[] | undefined {
  const atLeast = (shares: GroupShare[]): number => {
    const gap = surestGap(shares, CYCLE_SIGNIFICANCE / parts.length);
    return gap ? gap.size - gap.margin : 0;
  };
  const peak = maxBy(parts, atLeast);
  return peak && atLeast(peak) > adjustedRange(whole) ? peak : undefined;
}
