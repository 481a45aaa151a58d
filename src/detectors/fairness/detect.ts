import { maxBy, sum } from "../../common/collections.js";
import { plural } from "../../common/text.js";
import { DAY, floorTo, HOUR, iso, type Span } from "../../common/time.js";
import { adjustedRange, surestGap } from "../../stats/gaps.js";
import { type Groups, groupingsOf, subjectOf } from "../../summary/groups.js";
import { mergeSummaries } from "../../summary/merge.js";
import { type OutcomeProfile, outcomesOf } from "../../summary/outcomes.js";
import { emptySummary, type Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import { type Finding, rank } from "../finding.js";
import { foreignLabels, toFinding, type Verdict } from "../performance/assess.js";
import type { OutcomeEvidence, Stretch } from "../performance/evidence.js";
import { againstLimits, LIMIT_TAIL } from "./limits.js";
import { type GroupShare, groupsIn, isNamed, JUDGED_RATES, type JudgedRate, judgedShares } from "./rates.js";
import { type FairnessFinding, groupTable, shownGroups, textbookMetrics } from "./report.js";
import { widening } from "./widening.js";

/** Rows to judge, and the rates to judge them on. */
interface Look {
  summary: Summary;
  /** The baseline's rows from the same hours of the day; empty when it has no times. */
  sameHours: Summary;
  rates: JudgedRate[];
  /** Ends a reason. */
  scope: string;
}

function sameHoursOf({ hours }: OutcomeProfile, span: Span | null): Summary {
  if (!span || span.end - span.start >= DAY) return emptySummary();
  const covered = new Set<number>();
  for (let at = floorTo(span.start, HOUR); at < span.end; at += HOUR) covered.add(new Date(at).getUTCHours());
  return mergeSummaries(
    [...covered].flatMap((hour) => {
      const outcomes = hours.get(hour);
      return outcomes ? [{ ...emptySummary(), outcomes: { ...outcomes, scores: new Map() } }] : [];
    }),
  );
}

/** The window itself, and the stretches that stand in for it when it is thin or its labels are still to come. */
function looksAt({ window }: Evidence, outcomes: OutcomeEvidence): Look[] {
  const { baseline, current, widened, labelled } = outcomes;
  const usable = (summary: Summary, rates: JudgedRate[]): JudgedRate[] =>
    foreignLabels(outcomes, outcomesOf(summary)) ? rates.filter((rate) => rate === "selection_rate") : rates;
  const wider = (stretch: Stretch | undefined, rates: JudgedRate[]): Look[] => {
    if (!stretch || stretch.summary === current) return [];
    const { summary, span } = stretch;
    const scope = window
      ? `, on predictions from ${iso(span.start)} to ${iso(span.end)}`
      : ", with earlier windows";
    return [
      { summary, sameHours: sameHoursOf(baseline, window && span), rates: usable(summary, rates), scope },
    ];
  };
  return [
    ...wider(widened, ["selection_rate"]),
    ...wider(labelled, ["tpr", "fpr", "accuracy"]),
    {
      summary: current,
      sameHours: sameHoursOf(baseline, window),
      rates: usable(current, JUDGED_RATES),
      scope: "",
    },
  ];
}

/** The same hours of the baseline, where its gap is clearly wider at those hours; otherwise all of it. */
function usualShares(whole: GroupShare[], sameHours: GroupShare[]): GroupShare[] {
  const gap = surestGap(sameHours, LIMIT_TAIL);
  return gap && gap.size - gap.margin > adjustedRange(whole) ? sameHours : whole;
}

function whyUnjudged(
  { baseline }: OutcomeEvidence,
  groups: Groups,
  comparable: boolean,
  least: number,
): string {
  if (comparable)
    return "nothing to compare with: give the baseline predictions for these groups, or set fairness.limits";
  if (![...groups.keys()].some(isNamed)) return "no prediction in this window has a value for it";
  const rows = plural(least, baseline.plan.task.kind === "binary" ? "row" : "labelled row");
  return `fewer than two groups have the ${rows} that it takes to be judged`;
}

function judgeSubject(
  subject: string,
  { settings: { fairness } }: Evidence,
  outcomes: OutcomeEvidence,
  { looks, tail }: { looks: Look[]; tail: number },
): FairnessFinding {
  const { baseline, current, labelled } = outcomes;
  const { task } = baseline.plan;
  const groupsOf = (summary: Summary): Groups => groupsIn(outcomesOf(summary), subject);
  const sharesOf = (summary: Summary, rate: JudgedRate): GroupShare[] =>
    judgedShares(task, rate, groupsOf(summary), fairness.min_group_rows);

  const judged = new Set<string>();
  const verdicts = looks.flatMap(({ summary, sameHours, rates, scope }): (Verdict & { size?: number })[] => {
    const shares = new Map(rates.map((rate) => [rate, sharesOf(summary, rate)]));
    for (const each of shares.values()) for (const { key } of each.length > 1 ? each : []) judged.add(key);
    const changes = [...shares].flatMap(([rate, now]) => {
      const before = usualShares(sharesOf(baseline.summary, rate), sharesOf(sameHours, rate));
      return widening(rate, { now, before }, fairness.widening, tail) ?? [];
    });
    return [...changes, ...againstLimits(shares, fairness)].map((each) => ({
      ...each,
      reason: each.reason + scope,
    }));
  });

  const own = groupsOf(current);
  const shown = shownGroups(
    own,
    outcomesOf(current).labelled > 0 ? own : groupsOf(labelled?.summary ?? current),
  );
  const largest = verdicts.toSorted((a, b) => (b.size ?? -1) - (a.size ?? -1));
  const verdict = maxBy(largest, ({ status }) => rank(status)) ?? {
    status: "no_data",
    reason: whyUnjudged(outcomes, own, judged.size > 0, fairness.min_group_rows),
  };
  const finding = toFinding("fairness", outcomes, verdict, sum([...own.values()].map(({ rows }) => rows)));
  return {
    ...{ ...finding, subject, reason: `${subject}: ${finding.reason}` },
    metrics: { ...textbookMetrics(task, shown), widening_adjusted: largest[0]?.size ?? null },
    groups: groupTable(task, shown, verdicts.length > 0 ? judged : new Set()),
  };
}

function withoutClasses(subject: string, why: string): FairnessFinding {
  const metrics = {
    ...textbookMetrics({ kind: "multiclass", scored: [] }, new Map()),
    widening_adjusted: null,
  };
  return {
    detector: "fairness",
    subject,
    status: "no_data",
    rows: 0,
    reason: `${subject}: ${why}`,
    metrics,
    groups: {},
  };
}

/** One finding for each protected column and each intersection. */
export function detectFairness(evidence: Evidence): Finding[] {
  const { outcomes, settings } = evidence;
  const subjects = (outcomes?.baseline.plan.groupings ?? groupingsOf(settings)).map(subjectOf);
  if (subjects.length === 0) return [];
  if (!outcomes || outcomes.baseline.plan.task.kind === "regression") {
    const why = outcomes
      ? "fairness is judged for classifiers, and this is a regression"
      : "no predicted classes to compare";
    return subjects.map((subject) => withoutClasses(subject, why));
  }
  const looks = looksAt(evidence, outcomes);
  const tail = settings.drift.significance / (subjects.length * sum(looks.map(({ rates }) => rates.length)));
  return subjects.map((subject) => judgeSubject(subject, evidence, outcomes, { looks, tail }));
}
