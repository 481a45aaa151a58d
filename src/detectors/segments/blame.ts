import { maxBy, sum } from "../../common/collections.js";
import { type Finding, isProblem } from "../../common/finding.js";
import { formatShare, quoted } from "../../common/text.js";
import { chiSquare } from "../../stats/chi-square.js";
import { total } from "../../stats/histogram.js";
import { sharesOf } from "../../summary/coarse.js";
import type { Evidence } from "../detector.js";
import { groupsOf } from "./detect.js";
import type { Groups } from "./signals.js";

/** A change that the coarse bins show less surely than this cannot be shared out. */
const VISIBLE = 0.001;
/** Keeps a bin that the baseline never filled from weighing infinitely. */
const SHARE_FLOOR = 0.002;

function pooled(groups: Groups): number[] {
  const all = [...groups.values()];
  return Array.from(all[0]?.counts ?? [], (_, bin) => sum(all.map(({ counts }) => counts[bin] ?? 0)));
}

/**
 * The change in a column's bins is a sum over groups, each adding through its values or its size.
 * A group's share is its term's projection on the whole change, in the chi-square metric.
 */
function sharesOfChange(before: Groups, now: Groups): { group: number; share: number; weight: number }[] {
  const [old, fresh] = [pooled(before), pooled(now)];
  if ((chiSquare(old, fresh)?.p ?? 1) > VISIBLE) return [];
  const [from, to] = [sharesOf(old), sharesOf(fresh)];
  const pull = from.map((share, bin) => ((to[bin] ?? 0) - share) / Math.max(share, SHARE_FLOOR));
  const along = (counts: ArrayLike<number> = []): number =>
    sum(from.map((share, bin) => (pull[bin] ?? 0) * ((counts[bin] ?? 0) - share * total(counts))));
  return [...new Set([...before.keys(), ...now.keys()])].map((group) => {
    const [usual, counts] = [before.get(group)?.counts, now.get(group)?.counts];
    const share = (along(counts) / total(fresh) - along(usual) / total(old)) / along(to);
    return {
      group,
      share,
      weight: Math.min(total(counts ?? []) / total(fresh), total(usual ?? []) / total(old)),
    };
  });
}

/** Names the group that accounts for most of a flagged column's change, if one does. */
export function withSegment(finding: Finding, { baseline, widened }: Evidence): Finding {
  if (!isProblem(finding.status) || !["drift", "quality"].includes(finding.detector)) return finding;
  const suspects = (baseline.plan.segments ?? []).flatMap(({ name, groups }) =>
    sharesOfChange(
      groupsOf(baseline.summary, name, finding.subject),
      groupsOf(widened.summary, name, finding.subject),
    )
      // A large group has a large share of any change, so it must also have most of what is left.
      .filter(({ share, weight }) => share > 0.6 + 0.3 * weight && weight < 0.8)
      .flatMap(({ group, share }) => {
        const value = groups[group];
        return value === undefined ? [] : [{ column: name, value, share: Math.min(1, share) }];
      }),
  );
  const segment = maxBy(suspects, ({ share }) => share);
  if (!segment) return finding;
  const where = `${formatShare(segment.share)} of the change is where ${segment.column} is ${quoted(segment.value)}`;
  return { ...finding, segment, reason: `${finding.reason}; ${where}` };
}
