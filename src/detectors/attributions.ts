import { formatShare } from "../common/text.js";
import type { AttributionSummary } from "../summary/structure.js";
import {
  excused,
  MIN_ROWS,
  meansDifferP,
  type Sample,
  type Signal,
  sameHours,
  strongest,
} from "./causes/signal.js";
import type { Evidence } from "./detector.js";
import type { Finding } from "./finding.js";

function sampleOf({ count, shares }: AttributionSummary, name: string): Sample {
  return { count, sum: 0, squares: 0, ...shares.get(name) };
}

/** A feature's mean share of a row's absolute attributions. */
export function shareOf(summary: AttributionSummary, name: string): number {
  return sampleOf(summary, name).sum / summary.count;
}

/** Whether the model leans on each feature as much as it did in the baseline. */
export function detectAttributions(evidence: Evidence): Finding[] {
  const { baseline, current, widened, settings } = evidence;
  const [before, now] = [baseline.summary.attributions, widened.summary.attributions];
  if (!before) return [];
  const matched = sameHours(evidence)?.attributions;
  const rows = current.attributions?.count ?? 0;
  const names = [...new Set([...before.shares.keys(), ...(now?.shares.keys() ?? [])])].sort();
  return names.map((name): Finding => {
    const about = { detector: "attribution", subject: name, rows };
    const unjudged = `${name} has too few attributions to judge`;
    if (!now || rows === 0 || Math.min(before.count, now.count) < MIN_ROWS)
      return { ...about, status: "no_data", reason: unjudged, metrics: {} };
    const [from, to] = [shareOf(before, name), shareOf(now, name)];
    const against = (reference = before): Signal[] => [
      {
        size: Math.abs(to - shareOf(reference, name)),
        p: meansDifferP(sampleOf(reference, name), sampleOf(now, name)),
        limits: settings.attributions.share,
        describe: (limit) =>
          `share of attributions ${formatShare(from)} → ${formatShare(to)} (limit ${formatShare(limit)} of the total)`,
      },
    ];
    const signals = excused(against(), matched?.count ?? 0, () => against(matched));
    const { status = "ok", text, p = null } = strongest(signals, names.length, evidence) ?? {};
    const change = status === "ok" ? "counts as before" : `counts for ${to > from ? "more" : "less"}`;
    const metrics = { share: to, baseline_share: from, p_adjusted: p };
    return { ...about, status, reason: `${name} ${change}: ${text}`, metrics };
  });
}
