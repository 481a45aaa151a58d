import { maxBy, sum } from "../../common/collections.js";
import { plural } from "../../common/text.js";
import { iso, type Span } from "../../common/time.js";
import type { FairnessConfig } from "../../config/fairness.js";
import { type Groups, groupingsOf, subjectOf } from "../../summary/groups.js";
import { type OutcomeProfile, type Outcomes, outcomesOf } from "../../summary/outcomes.js";
import { swingsWithin } from "../../summary/rhythm.js";
import type { Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import { type Finding, rank } from "../finding.js";
import { foreignLabels, toFinding, type Verdict } from "../performance/assess.js";
import type { OutcomeEvidence, Stretch } from "../performance/evidence.js";
import { nearbyHoursOf, peakShares, sameHoursOf } from "./hours.js";
import { againstLimits } from "./limits.js";
import { type GroupShare, groupsIn, isNamed, JUDGED_RATES, type JudgedRate, judgedShares } from "./rates.js";
import { type FairnessFinding, groupTable, shownGroups, textbookMetrics } from "./report.js";
import { type Widening, widening } from "./widening.js";

/** Rows to judge, and the rates to judge them on. */
interface Look {
  summary: Summary;
  /** Null without times. */
  span: Span | null;
  rates: JudgedRate[];
  /** Ends a reason. */
  scope: string;
}

/** The window itself, and the stretches that stand in for it when it is thin or its labels are still to come. */
function looksAt({ window }: Evidence, outcomes: OutcomeEvidence): Look[] {
  const { current, widened, labelled } = outcomes;
  const usable = (summary: Summary, rates: JudgedRate[]): JudgedRate[] =>
    foreignLabels(outcomes, outcomesOf(summary)) ? rates.filter((rate) => rate === "selection_rate") : rates;
  const wider = (stretch: Stretch | undefined, rates: JudgedRate[]): Look[] => {
    if (!stretch || stretch.summary === current) return [];
    const { summary, span } = stretch;
    const scope = window
      ? `, on predictions from ${iso(span.start)} to ${iso(span.end)}`
      : ", with earlier windows";
    return [{ summary, span: window && span, rates: usable(summary, rates), scope }];
  };
  return [
    ...wider(widened, ["selection_rate"]),
    ...wider(labelled, ["tpr", "fpr", "accuracy"]),
    {
      summary: current,
      span: window,
      rates: usable(current, JUDGED_RATES),
      scope: "",
    },
  ];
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

/** One subject's test. */
interface Test {
  baseline: OutcomeProfile;
  settings: FairnessConfig;
  tail: number;
  /** Whether the mix of inputs in a span differs from the whole baseline's. */
  swings(span: Span): boolean;
  sharesOf(counted: Outcomes, rate: JudgedRate): GroupShare[];
}

/** A gap that the baseline had at the same time of day is no news. */
function againstBaseline(
  { baseline, settings, tail, swings, sharesOf }: Test,
  look: Look,
  rate: JudgedRate,
): Widening[] {
  const now = sharesOf(outcomesOf(look.summary), rate);
  const against = (before: GroupShare[]): Widening | undefined =>
    widening(rate, { now, before }, settings.widening, tail);
  const whole = sharesOf(outcomesOf(baseline.summary), rate);
  const change = against(whole);
  if (!change) return [];
  if (change.status === "ok" || !look.span) return [change];
  const peak = peakShares(
    whole,
    sameHoursOf(baseline, look.span).map((each) => sharesOf(each, rate)),
  );
  // Gaps follow the inputs' cycle, even where no hour has the rows to show it.
  const nearby = swings(look.span) ? nearbyHoursOf(baseline, look.span) : undefined;
  const others = [peak, nearby && sharesOf(nearby, rate)].flatMap(
    (shares) => (shares && against(shares)) ?? [],
  );
  return [maxBy([change, ...others], ({ status }) => -rank(status)) ?? change];
}

/** Every verdict on one set of rows, and the groups that had a part in them. */
function judgeLook(test: Test, look: Look): { verdicts: (Verdict & { size?: number })[]; keys: string[] } {
  const shares = new Map(look.rates.map((rate) => [rate, test.sharesOf(outcomesOf(look.summary), rate)]));
  const verdicts = [
    ...look.rates.flatMap((rate) => againstBaseline(test, look, rate)),
    ...againstLimits(shares, test.settings),
  ];
  return {
    verdicts: verdicts.map((each) => ({ ...each, reason: each.reason + look.scope })),
    keys: [...shares.values()].flatMap((each) => (each.length > 1 ? each.map(({ key }) => key) : [])),
  };
}

function judgeSubject(
  subject: string,
  settings: FairnessConfig,
  outcomes: OutcomeEvidence,
  { looks, ...shared }: { looks: Look[] } & Pick<Test, "tail" | "swings">,
): FairnessFinding {
  const { baseline, current, labelled } = outcomes;
  const { task } = baseline.plan;
  const sharesOf: Test["sharesOf"] = (counted, rate) =>
    judgedShares(task, rate, groupsIn(counted, subject), settings.min_group_rows);
  const results = looks.map((look) => judgeLook({ ...shared, baseline, settings, sharesOf }, look));
  const verdicts = results.flatMap((each) => each.verdicts).sort((a, b) => (b.size ?? -2) - (a.size ?? -2));
  const judged = new Set(results.flatMap(({ keys }) => keys));

  const own = groupsIn(outcomesOf(current), subject);
  const withLabels = outcomesOf(current).labelled > 0 ? current : (labelled?.summary ?? current);
  const shown = shownGroups(own, groupsIn(outcomesOf(withLabels), subject));
  const verdict = maxBy(verdicts, ({ status }) => rank(status)) ?? {
    status: "no_data",
    reason: whyUnjudged(outcomes, own, judged.size > 0, settings.min_group_rows),
  };
  const finding = toFinding("fairness", outcomes, verdict, sum([...own.values()].map(({ rows }) => rows)));
  return {
    ...{ ...finding, subject, reason: `${subject}: ${finding.reason}` },
    metrics: { ...textbookMetrics(task, shown), widening_adjusted: verdicts[0]?.size ?? null },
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
  const swings = (span: Span): boolean => swingsWithin(evidence.baseline, span);
  return subjects.map((subject) =>
    judgeSubject(subject, settings.fairness, outcomes, { looks, tail, swings }),
  );
}
