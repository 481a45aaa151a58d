import { maxBy, sum } from "../../common/collections.js";
import type { Verdict } from "../../common/finding.js";
import { isProblem, rank } from "../../common/finding.js";
import { plural } from "../../common/text.js";
import { iso, type Span } from "../../common/time.js";
import type { FairnessConfig } from "../../config/fairness.js";
import { LINEAR, shareError } from "../../stats/scale.js";
import { inZone } from "../../summary/cycles.js";
import { type Groups, groupingsOf, subjectOf } from "../../summary/groups.js";
import type { Outcomes } from "../../summary/outcomes.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import { swingsWithin } from "../../summary/seasonality.js";
import type { Summary } from "../../summary/summary.js";
import { outcomesOf } from "../../summary/summary.js";
import { isClassifier } from "../../summary/task.js";
import type { Detector, Evidence } from "../detector.js";
import { foreignLabels, toReport } from "../performance/assess.js";
import type { OutcomeEvidence, SpanSummary } from "../performance/evidence.js";
import {
  type Effect,
  effectOf,
  type Measurement,
  reported,
  type Signal,
  uncalibrated,
  WIDENED,
} from "../signal.js";
import { nearbyHoursOf, peakShares, sameHoursOf } from "./hours.js";
import { againstLimits } from "./limits.js";
import { type GroupShare, groupsIn, isNamed, JUDGED_RATES, type JudgedRate, judgedShares } from "./rates.js";
import { groupTable, shownGroups, textbookMetrics } from "./report.js";
import { type Widening, widening } from "./widening.js";

/** Rows to judge, and the rates to judge them on. */
interface Look {
  /** Begins the names of its signals. */
  prefix: string;
  summary: Summary;
  /** On the local clock; null without times. */
  span: Span | null;
  rates: JudgedRate[];
  /** Ends a reason. */
  scope: string;
}

/** The window itself, and the stretches that stand in for it when it is thin or its labels are still to come. */
function looksAt({ window, baseline: { zone } }: Evidence, outcomes: OutcomeEvidence): Look[] {
  const { current, widened, labelled } = outcomes;
  const usable = (summary: Summary, rates: JudgedRate[]): JudgedRate[] =>
    foreignLabels(outcomes, outcomesOf(summary)) ? rates.filter((rate) => rate === "selection_rate") : rates;
  const wider = (stretch: SpanSummary | undefined, rates: JudgedRate[]): Look[] => {
    if (!stretch || stretch.summary === current) return [];
    const { summary, span } = stretch;
    const scope = window
      ? `, on predictions from ${iso(span.start)} to ${iso(span.end)}`
      : ", with earlier windows";
    return [
      {
        prefix: WIDENED,
        summary,
        span: window && inZone(span, zone),
        rates: usable(summary, rates),
        scope,
      },
    ];
  };
  return [
    ...wider(widened, ["selection_rate"]),
    ...wider(labelled, ["tpr", "fpr", "accuracy"]),
    {
      prefix: "",
      summary: current,
      span: window && inZone(window, zone),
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

interface Judged {
  signals: Signal[];
  /** What to say while no signal is flagged, with the widening that it is about. */
  verdicts: (Verdict & { size?: number })[];
  /** The groups that had a part. */
  keys: string[];
}

function judgeLook(test: Test, look: Look, subject: string): Judged {
  const shares = new Map(look.rates.map((rate) => [rate, test.sharesOf(outcomesOf(look.summary), rate)]));
  const effect =
    ({ status, reason }: Verdict) =>
    (): Effect | undefined =>
      effectOf({ status, reason: `${subject}: ${reason}${look.scope}` });
  const changes = look.rates.flatMap((rate) =>
    againstBaseline(test, look, rate).map((change) => ({ ...change, rate })),
  );
  const widenings = changes.map(
    (change): Signal => ({
      metric: `${look.prefix}${change.rate}_widening`,
      value: change.size,
      reference: 0,
      reach: look.span ? look.span.end - look.span.start : 0,
      scale: LINEAR,
      error:
        Math.SQRT2 * shareError(Math.min(...(shares.get(change.rate) ?? []).map(({ trials }) => trials))),
      matters: test.settings.widening.warning,
      side: "high",
      kind: "loss",
      written: test.settings.widening.written === true,
      words: (value) => `a widening of ${value}`,
      effect: effect(change),
    }),
  );
  const limited = againstLimits(shares, test.settings);
  const quiet = [
    ...changes.map(({ steady, size }) => ({ reason: steady, size })),
    ...limited.filter(({ status }) => !isProblem(status)),
  ];
  return {
    signals: [
      ...widenings,
      ...limited.map((each) => uncalibrated("limit", { kind: "loss", written: true }, effect(each))),
    ],
    verdicts: quiet.map((each) => ({ ...each, status: "ok", reason: each.reason + look.scope })),
    keys: [...shares.values()].flatMap((each) => (each.length > 1 ? each.map(({ key }) => key) : [])),
  };
}

function measureSubject(
  subject: string,
  settings: FairnessConfig,
  outcomes: OutcomeEvidence,
  { looks, ...shared }: { looks: Look[] } & Pick<Test, "tail" | "swings">,
): Measurement {
  const { baseline, current, labelled } = outcomes;
  const { task } = baseline.plan;
  const sharesOf: Test["sharesOf"] = (counted, rate) =>
    judgedShares(task, rate, groupsIn(counted, subject), settings.min_group_rows);
  const results = looks.map((look) => judgeLook({ ...shared, baseline, settings, sharesOf }, look, subject));
  const signals = results.flatMap((each) => each.signals).sort((a, b) => (b.value || 0) - (a.value || 0));
  const report: Measurement["report"] = () => {
    const verdicts = results.flatMap((each) => each.verdicts).sort((a, b) => (b.size ?? -2) - (a.size ?? -2));
    const judged = new Set(results.flatMap(({ keys }) => keys));
    const own = groupsIn(outcomesOf(current), subject);
    const withLabels = outcomesOf(current).labelled > 0 ? current : (labelled?.summary ?? current);
    const shown = shownGroups(own, groupsIn(outcomesOf(withLabels), subject));
    const verdict = verdicts[0] ?? {
      status: "no_data",
      reason: whyUnjudged(outcomes, own, judged.size > 0, settings.min_group_rows),
    };
    const said = toReport(outcomes, verdict, sum([...own.values()].map(({ rows }) => rows)));
    return {
      ...said,
      reason: `${subject}: ${said.reason}`,
      metrics: { ...textbookMetrics(task, shown), widening_adjusted: verdicts[0]?.size ?? null },
      groups: groupTable(task, shown, signals.length > 0 ? judged : new Set()),
    };
  };
  return { subject, signals, report };
}

function withoutClasses(subject: string, why: string): Measurement {
  const metrics = {
    ...textbookMetrics({ kind: "multiclass", scored: [] }, new Map()),
    widening_adjusted: null,
  };
  return reported({ subject, status: "no_data", rows: 0, reason: `${subject}: ${why}`, metrics });
}

function measure(evidence: Evidence): Measurement[] {
  const { outcomes, settings } = evidence;
  const subjects = (outcomes?.baseline.plan.groupings ?? groupingsOf(settings)).map(subjectOf);
  if (subjects.length === 0) return [];
  if (!outcomes || !isClassifier(outcomes.baseline.plan.task)) {
    const kind = outcomes?.baseline.plan.task.kind ?? "none";
    const why =
      kind !== "none"
        ? `fairness is judged for classifiers, and this is a ${kind === "regression" ? kind : `${kind} model`}`
        : "no predicted classes to compare";
    return subjects.map((subject) => withoutClasses(subject, why));
  }
  const looks = looksAt(evidence, outcomes);
  const tail = settings.drift.significance / (subjects.length * sum(looks.map(({ rates }) => rates.length)));
  const swings = (span: Span): boolean => swingsWithin(evidence.baseline, span);
  return subjects.map((subject) =>
    measureSubject(subject, settings.fairness, outcomes, { looks, tail, swings }),
  );
}

/** One finding for each protected column and each intersection. */
export const fairness: Detector = {
  name: "fairness",
  scope: "version",
  concern: "fairness",
  findsDecay: true,
  blank: { groups: {} },
  measure,
};
