import { formatChange, formatNumber, formatShare, plural } from "../common/text.js";
import type { ModelConfig } from "../config/model.js";
import { dot, squaredErrorTail } from "../stats/subspace.js";
import type { EmbeddingPlan, EmbeddingSummary } from "../summary/structure.js";
import { contained } from "./catch-errors.js";
import {
  type CandidateChange,
  discountedForTimeOfDay,
  MIN_ROWS,
  meansDifferP,
  rise,
  sameHours,
  signalOf,
  strongest,
} from "./causes/change.js";
import type { Detector, Evidence } from "./detector.js";
import { isUnmistakable } from "./quality/fault.js";
import type { Effect, Measurement, Report } from "./signal.js";
import { reported } from "./signal.js";

const CHANGES = 5;

type Limits = ModelConfig["embeddings"];
type Measured = CandidateChange & { metric: string };

const rowsOf = ({ count, missing, malformed }: EmbeddingSummary): number => count + missing + malformed;

/** The sum of every dimension's variance. */
function varianceOf({ count, sums, squares }: EmbeddingSummary): number {
  return Math.max(0, squares - dot(sums, sums) / count) / (count - 1);
}

function meanShift(
  plan: EmbeddingPlan,
  before: EmbeddingSummary,
  now: EmbeddingSummary,
): Pick<CandidateChange, "size" | "p"> {
  const moved = now.sums.map((sum, at) => sum / now.count - (before.sums[at] ?? 0) / before.count);
  const [usual, own] = [varianceOf(before), varianceOf(now)];
  const excess = Math.max(0, dot(moved, moved) - usual / before.count - own / now.count);
  const noise = usual / before.count + Math.max(usual, own) / now.count;
  return { size: usual > 0 ? Math.sqrt(excess / usual) : 0, p: squaredErrorTail(excess / noise, plan) };
}

function changes(
  plan: EmbeddingPlan,
  before: EmbeddingSummary,
  now: EmbeddingSummary,
  limits: Limits,
): Measured[] {
  const shift = meanShift(plan, before, now);
  const distances = ({ count, distances: sum, squares }: EmbeddingSummary) => ({ count, sum, squares });
  const [from, to] = [before.distances / before.count, now.distances / now.count];
  return [
    {
      metric: "shift",
      ...shift,
      limits: limits.shift,
      describe: (limit) =>
        `the mean vector moved by ${formatNumber(shift.size)} of the baseline's spread (limit ${limit})`,
    },
    {
      metric: "novel_excess",
      limits: limits.novel,
      ...rise([before.novel, before.count], [now.novel, now.count]),
      describe: (limit) =>
        `vectors unlike the baseline's ${formatShare(before.novel / before.count)} → ` +
        `${formatShare(now.novel / now.count)} (limit ${formatShare(limit)} more)`,
    },
    {
      metric: "spread_change",
      limits: limits.spread,
      size: from > 0 ? Math.abs(to / from - 1) : 0,
      p: meansDifferP(distances(before), distances(now)),
      describe: (limit) =>
        `mean distance from the baseline's centre ${formatChange(from, to)} (limit ${formatShare(limit)})`,
    },
  ];
}

function breakage(
  plan: EmbeddingPlan,
  before: EmbeddingSummary,
  now: EmbeddingSummary,
  limits: Limits,
): Measured[] {
  const kinds = [
    [
      "malformed",
      "wrong_length",
      `vectors of the wrong length (not ${plural(plan.centre.length, "number")})`,
    ],
    ["missing", "missing", "missing vectors"],
  ] as const;
  return kinds.map(([part, fault, what]) => ({
    metric: `${fault}_excess`,
    fault,
    limits: limits.broken,
    ...rise([before[part], rowsOf(before)], [now[part], rowsOf(now)]),
    unmistakable: isUnmistakable(
      { count: before[part], rows: rowsOf(before) },
      { count: now[part], rows: rowsOf(now) },
    ),
    describe: (limit) =>
      `${what} ${formatShare(before[part] / rowsOf(before))} → ${formatShare(now[part] / rowsOf(now))} ` +
      `(limit ${formatShare(limit)} more)`,
  }));
}

function measureEmbedding(plan: EmbeddingPlan, evidence: Evidence, tests: number): Measurement {
  const { name } = plan;
  const { baseline, current, widened, settings } = evidence;
  const [before, own, now, matched] = [baseline.summary, current, widened.summary, sameHours(evidence)].map(
    (summary) => summary?.embeddings?.get(name),
  );
  const rows = own?.count ?? 0;
  const unjudged: Report = {
    rows,
    status: "no_data",
    reason: `${name} has too few vectors to judge`,
    metrics: {},
  };
  if (!before || !own || !now) return reported({ subject: name, ...unjudged });

  const limits = settings.embeddings;
  const enough = own.count > 0 && Math.min(before.count, now.count) >= MIN_ROWS;
  const moves = (from = before): Measured[] => changes(plan, from, now, limits);
  const all = [
    ...breakage(plan, before, own, limits),
    ...(enough ? discountedForTimeOfDay(moves(), matched?.count ?? 0, () => moves(matched)) : []),
  ];
  const effectOf = (change: Measured): Effect | undefined => {
    const { status = "ok", text, p = null } = strongest([change], tests, evidence) ?? {};
    if (status === "ok") return undefined;
    const { fault, unmistakable } = change;
    const reason = `${name} ${fault ? "is broken" : "has changed"}: ${text}`;
    return { status, reason, unmistakable, metrics: { p_adjusted: p }, ...(fault && { faults: [fault] }) };
  };
  const report = (): Report => {
    const { text, p = null } = strongest(all, tests, evidence) ?? {};
    const sizes = Object.fromEntries(all.map(({ metric, size }) => [metric, size]));
    const metrics = { ...sizes, dimensions: plan.centre.length, p_adjusted: p };
    return enough
      ? { rows, status: "ok", reason: `${name} is steady: ${text}`, metrics }
      : { ...unjudged, metrics };
  };
  const signals = all.map((change) => signalOf(change.metric, change, () => effectOf(change)));
  return { subject: name, signals, report };
}

/** Looks for a move of the mean vector, a minority of strangers, a change of spread, and broken vectors. */
export const embeddings: Detector = {
  name: "embedding",
  scope: "version",
  concern: "inputs",
  findsDecay: true,
  measure(evidence) {
    const plans = evidence.baseline.plan.embeddings ?? [];
    return plans.flatMap((plan) =>
      contained(plan.name, evidence.current.rows, () =>
        measureEmbedding(plan, evidence, CHANGES * plans.length),
      ),
    );
  },
};
