import { maxBy, sum } from "../../common/collections.js";
import type { Verdict } from "../../common/finding.js";
import { plural, quoted } from "../../common/text.js";
import { iso, type Span } from "../../common/time.js";
import { inZone } from "../../summary/cycles.js";
import type { Outcomes } from "../../summary/outcomes.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import { swingsWithin } from "../../summary/seasonality.js";
import { outcomesOf } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import { type Report, WIDENED } from "../signal.js";
import { compare, type MetricChange } from "./compare.js";
import { scoreByEstimate } from "./estimation.js";
import type { OutcomeEvidence, SpanSummary } from "./evidence.js";
import { referenceOf } from "./reference.js";
import { labelledPairs, type Scorecard, scoreByLabels } from "./scorecard.js";
import { withLikeLabels } from "./selection.js";

/** With fewer rows, nothing flagged says nothing about health. */
export const MIN_ROWS = 20;

/** Some rows' metrics, set against the baseline's. */
export interface MetricAssessment {
  outcomes: Outcomes;
  card: Scorecard;
  /** The baseline that they were set against. */
  against: OutcomeProfile;
  changes: MetricChange[];
  /** On the local clock; null without times. */
  span: Span | null;
  /** Which rows they were, to end a sentence with. */
  scope: string;
}

/** One way of taking a window's rows: alone, or with as many earlier ones as it needs. */
export interface AssessedSample {
  /** Begins the names of its signals. */
  prefix: string;
  assessment: MetricAssessment;
}

/** The window's own rows, and the ones that a verdict on health rests on. */
export function assess(
  { window, settings, baseline: inputs }: Evidence,
  { baseline, current }: OutcomeEvidence,
  stretch: SpanSummary,
  by: "labels" | "estimate",
): { own: MetricAssessment; judged: MetricAssessment; looks: AssessedSample[] } {
  const { task } = baseline.plan;
  const look = (outcomes: Outcomes, utc: Span | null, when: string): MetricAssessment => {
    const card = by === "labels" ? scoreByLabels(task, outcomes) : scoreByEstimate(baseline, outcomes);
    const span = utc && inZone(utc, inputs.zone);
    const swinging = swingsWithin(inputs, span);
    const against = by === "labels" ? withLikeLabels(baseline, outcomes) : baseline;
    const changes = compare({ task, reference: referenceOf(against, by), card, span, swinging, settings });
    const scope =
      plural(card.rows, by === "labels" ? "label" : "score") +
      (against === baseline ? "" : " of only some decisions") +
      when;
    return { outcomes, card, against, changes, span, scope };
  };
  const own = look(outcomesOf(current), window, "");
  const alone = { prefix: "", assessment: own };
  if (stretch.summary === current) return { own, judged: own, looks: [alone] };
  const { start, end } = stretch.span;
  const when = window ? ` of predictions from ${iso(start)} to ${iso(end)}` : ", with earlier windows";
  const wider = look(outcomesOf(stretch.summary), window && stretch.span, when);
  return { own, judged: wider, looks: [{ prefix: WIDENED, assessment: wider }, alone] };
}

/** Says so when most labels are no class that the model knows: the feed is at fault then, not the model. */
export function foreignLabels({ baseline }: OutcomeEvidence, outcomes: Outcomes): string | undefined {
  const before = outcomesOf(baseline.summary);
  const { task } = baseline.plan;
  if (outcomes.labelled < MIN_ROWS || (before.labelled === 0 && task.kind !== "binary")) return undefined;
  const known = new Set([
    ...referenceOf(baseline, "labels").card.classes.keys(),
    ...outcomes.confusion.keys(),
  ]);
  if (task.kind === "binary") known.add(task.positive).add(task.negative);
  const foreign = labelledPairs(outcomes).filter(({ actual }) => !known.has(actual));
  const commonest = maxBy(foreign, ({ rows }) => rows);
  if (!commonest || sum(foreign.map(({ rows }) => rows)) <= outcomes.labelled / 2) return undefined;
  return `most labels, such as ${quoted(commonest.actual)}, are not classes of the baseline or of the predictions`;
}

/** Late labels can show a fault in a model that has gone quiet, but older rows never vouch for the present. */
export function toReport(
  { current, version }: OutcomeEvidence,
  verdict: Verdict,
  rows: number,
): Omit<Report, "metrics"> {
  const stale = verdict.status === "ok" && current.rows === 0;
  return {
    ...(version !== "" && { version }),
    status: stale ? "no_data" : verdict.status,
    rows,
    reason: stale ? `no predictions in this window; before it, ${verdict.reason}` : verdict.reason,
  };
}
