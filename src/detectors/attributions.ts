import { formatShare } from "../common/text.js";
import type { AttributionSummary } from "../summary/structure.js";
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

function sampleOf({ count, shares }: AttributionSummary, name: string): SampleSums {
  return { count, sum: 0, squares: 0, ...shares.get(name) };
}

/** A feature's mean share of a row's absolute attributions. */
export function shareOf(summary: AttributionSummary, name: string): number {
  return sampleOf(summary, name).sum / summary.count;
}

/** Whether the model leans on each feature as much as it did in the baseline. */
function measure(evidence: Evidence): Measurement[] {
  const { baseline, current, widened, settings } = evidence;
  const [before, now] = [baseline.summary.attributions, widened.summary.attributions];
  if (!before) return [];
  const matched = sameHours(evidence)?.attributions;
  const rows = current.attributions?.count ?? 0;
  const names = [...new Set([...before.shares.keys(), ...(now?.shares.keys() ?? [])])].sort();
  return names.map((name): Measurement => {
    const about = { subject: name, rows };
    const unjudged = `${name} has too few attributions to judge`;
    if (!now || rows === 0 || Math.min(before.count, now.count) < MIN_ROWS)
      return reported({ ...about, status: "no_data", reason: unjudged, metrics: {} });
    const [from, to] = [shareOf(before, name), shareOf(now, name)];
    const against = (reference = before): CandidateChange[] => [
      {
        size: Math.abs(to - shareOf(reference, name)),
        p: meansDifferP(sampleOf(reference, name), sampleOf(now, name)),
        limits: settings.attributions.share,
        describe: (limit) =>
          `share of attributions ${formatShare(from)} → ${formatShare(to)} (limit ${formatShare(limit)} of the total)`,
      },
    ];
    const changes = discountedForTimeOfDay(against(), matched?.count ?? 0, () => against(matched));
    const { status = "ok", text, p = null } = strongest(changes, names.length, evidence) ?? {};
    const reason = `${name} counts for ${to > from ? "more" : "less"}: ${text}`;
    const metrics = { share: to, baseline_share: from, p_adjusted: p };
    return {
      subject: name,
      signals: changes.map((change) => signalOf("share_change", change, () => effectOf({ status, reason }))),
      report: () => ({ rows, status: "ok", reason: `${name} counts about as usual: ${text}`, metrics }),
    };
  });
}

export const attributions: Detector = {
  name: "attribution",
  scope: "version",
  concern: "inputs",
  findsDecay: true,
  measure,
};
