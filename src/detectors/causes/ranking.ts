import { type Finding, isProblem } from "../../common/finding.js";
import { dot } from "../../stats/subspace.js";
import { coarseCounts, sharesOf, sharesWithinRange } from "../../summary/coarse.js";
import type { Column } from "../../summary/column.js";
import { shareOf } from "../attributions.js";
import type { Evidence } from "../detector.js";

const LEADING = 3;
/** Once two distributions no longer overlap, PSI grows only with the smoothing. */
const GREATEST_PSI = 9;

/** The feature's share of the attributions, times its shift: the root of PSI is about that in deviations. */
function loggedImpact({ subject, metrics }: Finding, { baseline, widened }: Evidence): number | undefined {
  const logged = [baseline.summary.attributions, widened.summary.attributions].flatMap((each) => each ?? []);
  const named = ({ name }: Column): boolean => logged.some(({ shares }) => shares.has(name));
  if (!baseline.plan.columns.some(named)) return undefined;
  const share = Math.max(...logged.map((each) => shareOf(each, subject)));
  return share * Math.sqrt(Math.min(metrics.psi_adjusted ?? 0, GREATEST_PSI));
}

/** How far the model's mean output or error would move, in deviations, if each bin behaved as in the baseline. */
function learnedImpact(column: Column, { baseline, expected, widened }: Evidence): number | undefined {
  const effect = baseline.effects?.get(column.name);
  if (!effect) return undefined;
  const before = sharesOf(coarseCounts(expected, column, effect.bins));
  const now = sharesWithinRange(column, before, coarseCounts(widened.summary, column, effect.bins));
  return Math.max(
    ...effect.responses.map((response) => Math.abs(dot(response, now) - dot(response, before))),
  );
}

/** Ranks the drifted features by their likely effect, and names the leading ones wherever the model suffers. */
export function withCauses(findings: readonly Finding[], evidence: Evidence): Finding[] {
  const columns = new Map(evidence.baseline.plan.columns.map((column) => [column.name, column]));
  const ranked = findings
    .flatMap((finding) => {
      const column = columns.get(finding.subject);
      if (finding.detector !== "drift" || !isProblem(finding.status) || column?.role !== "feature") return [];
      const impact = loggedImpact(finding, evidence) ?? learnedImpact(column, evidence);
      return impact === undefined ? [] : [{ finding, impact }];
    })
    .sort((a, b) => b.impact - a.impact);
  const causes = ranked
    .filter(({ impact }) => impact > 0)
    .slice(0, LEADING)
    .map(({ finding, impact }) => ({ subject: finding.subject, impact }));
  const isEffect = ({ detector, subject }: Finding): boolean =>
    detector === "drift"
      ? columns.get(subject)?.role !== "feature"
      : ["performance", "estimated_performance"].includes(detector);

  return findings.map((finding) => {
    const place = ranked.findIndex((each) => each.finding === finding);
    const impact = ranked[place]?.impact;
    if (impact !== undefined)
      return { ...finding, metrics: { ...finding.metrics, impact, impact_rank: place + 1 } };
    if (causes.length === 0 || !isProblem(finding.status) || !isEffect(finding)) return finding;
    const names = causes.map(({ subject }) => subject).join(", ");
    return {
      ...finding,
      causes,
      reason: `${finding.reason}; likeliest cause${causes.length > 1 ? "s" : ""}: ${names}`,
    };
  });
}
