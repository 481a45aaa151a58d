import { formatChange, formatNumber, formatShare, plural } from "../common/text.js";
import type { ModelConfig } from "../config/model.js";
import { dot, squaredErrorTail } from "../stats/subspace.js";
import type { EmbeddingPlan, EmbeddingSummary } from "../summary/structure.js";
import { excused, MIN_ROWS, meansDifferP, rise, type Signal, sameHours, strongest } from "./causes/signal.js";
import { contained } from "./contain.js";
import type { Evidence } from "./detector.js";
import type { Finding } from "./finding.js";

const SIGNALS = 5;

type Limits = ModelConfig["embeddings"];
type Measured = Signal & { metric: string };

const rowsOf = ({ count, missing, malformed }: EmbeddingSummary): number => count + missing + malformed;

/** The sum of every dimension's variance. */
function varianceOf({ count, sums, squares }: EmbeddingSummary): number {
  return Math.max(0, squares - dot(sums, sums) / count) / (count - 1);
}

function meanShift(
  plan: EmbeddingPlan,
  before: EmbeddingSummary,
  now: EmbeddingSummary,
): Pick<Signal, "size" | "p"> {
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
      ...{ metric: "shift", ...shift, limits: limits.shift },
      describe: (limit) =>
        `the mean vector moved by ${formatNumber(shift.size)} of the baseline's spread (limit ${limit})`,
    },
    {
      ...{ metric: "novel_excess", limits: limits.novel },
      ...rise([before.novel, before.count], [now.novel, now.count]),
      describe: (limit) =>
        `vectors unlike the baseline's ${formatShare(before.novel / before.count)} → ` +
        `${formatShare(now.novel / now.count)} (limit ${formatShare(limit)} more)`,
    },
    {
      ...{ metric: "spread_change", limits: limits.spread, size: from > 0 ? Math.abs(to / from - 1) : 0 },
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
    ...{ metric: `${fault}_excess`, fault, limits: limits.broken },
    ...rise([before[part], rowsOf(before)], [now[part], rowsOf(now)]),
    describe: (limit) =>
      `${what} ${formatShare(before[part] / rowsOf(before))} → ${formatShare(now[part] / rowsOf(now))} ` +
      `(limit ${formatShare(limit)} more)`,
  }));
}

function judgeEmbedding(plan: EmbeddingPlan, evidence: Evidence, tests: number): Finding {
  const { name } = plan;
  const { baseline, current, widened, settings } = evidence;
  const [before, own, now, matched] = [baseline.summary, current, widened.summary, sameHours(evidence)].map(
    (summary) => summary?.embeddings?.get(name),
  );
  const about = { detector: "embedding", subject: name, rows: own?.count ?? 0 };
  const unjudged = {
    ...about,
    status: "no_data",
    reason: `${name} has too few vectors to judge`,
    metrics: {},
  } as const;
  if (!before || !own || !now) return unjudged;

  const limits = settings.embeddings;
  const enough = own.count > 0 && Math.min(before.count, now.count) >= MIN_ROWS;
  const moves = (from = before): Measured[] => changes(plan, from, now, limits);
  const signals = [
    ...(enough ? excused(moves(), matched?.count ?? 0, () => moves(matched)) : []),
    ...breakage(plan, before, own, limits),
  ];
  const verdict = strongest(signals, tests, evidence);
  if (!verdict || (verdict.status === "ok" && !enough)) return unjudged;
  const { status, text, p, signal } = verdict;
  const sizes = signals.map(({ metric, size }) => [metric, size]);
  return {
    ...about,
    status,
    reason: `${name} ${status === "ok" ? "is steady" : signal.fault ? "is broken" : "has changed"}: ${text}`,
    metrics: { ...Object.fromEntries(sizes), dimensions: plan.centre.length, p_adjusted: p },
    ...(status !== "ok" && signal.fault && { faults: [signal.fault] }),
  };
}

/** Looks for a move of the mean vector, a minority of strangers, a change of spread, and broken vectors. */
export function detectEmbeddings(evidence: Evidence): Finding[] {
  const plans = evidence.baseline.plan.embeddings ?? [];
  return plans.flatMap((plan) =>
    contained({ detector: "embedding", subject: plan.name, rows: evidence.current.rows }, () =>
      judgeEmbedding(plan, evidence, SIGNALS * plans.length),
    ),
  );
}
