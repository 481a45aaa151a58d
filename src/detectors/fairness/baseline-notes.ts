import { type FairnessConfig, PRESETS } from "../../config/fairness.js";
import { adjustedRange, surestGap } from "../../stats/gaps.js";
import { subjectOf } from "../../summary/groups.js";
import type { Profile } from "../../summary/profile.js";
import { outcomesOf } from "../../summary/summary.js";
import { LIMIT_TAIL } from "./limits.js";
import { describeGap, groupsIn, judgedShares } from "./rates.js";

const RATIO = PRESETS.four_fifths.demographic_parity_ratio;
const GAP = PRESETS.five_points.demographic_parity_difference;

/** Where a baseline already breaks the ready-made limits. Watching for widening alone would never say so. */
export function unfairBaselineNotes({ outcomes }: Profile, { min_group_rows }: FairnessConfig): string[] {
  if (!outcomes) return [];
  const { task, groupings = [] } = outcomes.plan;
  return groupings.map(subjectOf).flatMap((subject) => {
    const groups = groupsIn(outcomesOf(outcomes.summary), subject);
    const breaches = (["selection_rate", "tpr", "fpr"] as const).flatMap((rate) => {
      const shares = judgedShares(task, rate, groups, min_group_rows);
      const gap = surestGap(shares, LIMIT_TAIL);
      if (!gap || gap.size <= gap.margin) return [];
      const broken = [
        ...(rate === "selection_rate" && adjustedRange(shares, RATIO) > 0 ? ["the four-fifths rule"] : []),
        ...(adjustedRange(shares) > GAP ? [`the ${GAP} limit on a gap`] : []),
      ];
      return broken.length === 0 ? [] : [{ broken, facts: describeGap(rate, gap) }];
    });
    if (breaches.length === 0) return [];
    const rules = [...new Set(breaches.flatMap(({ broken }) => broken))].join(" and ");
    return [
      `The baseline already breaks ${rules} for ${subject}: ${breaches.map(({ facts }) => facts).join("; ")}.`,
    ];
  });
}
