import type { Finding } from "../../common/finding.js";
import { chiSquare } from "../../stats/chi-square.js";
import { jensenShannon, kl, psi } from "../../stats/divergence.js";
import { binCounts, fillsGaps, total } from "../../stats/histogram.js";
import { ksDistance } from "../../stats/ks.js";
import { ksPValue } from "../../stats/ks-significance.js";
import { wasserstein } from "../../stats/wasserstein.js";
import type { Column } from "../../summary/column.js";
import { categoricalOf, numericOf, type Summary } from "../../summary/summary.js";

function divergences(baseline: ArrayLike<number>, current: ArrayLike<number>): Finding["metrics"] {
  return { psi: psi(baseline, current), js: jensenShannon(baseline, current), kl: kl(baseline, current) };
}

/** The uncorrected statistics, which users can reproduce with SciPy. `isQuick` suits a window that is one of many. */
export function textbookMetrics(
  column: Column,
  baseline: Summary,
  current: Summary,
  isQuick = true,
): Finding["metrics"] {
  if (column.kind === "categorical") {
    const [before, now] = [categoricalOf(baseline, column).counts, categoricalOf(current, column).counts];
    const test = chiSquare(before, now);
    return { ...divergences(before, now), chi2: test?.statistic ?? null, chi2_p: test?.p ?? null };
  }
  const [before, now] = [numericOf(baseline, column), numericOf(current, column)];
  const ks = ksDistance(before.counts, now.counts);
  return {
    ...divergences(binCounts(before, column.deciles), binCounts(now, column.deciles)),
    ks,
    ks_p:
      ks === null
        ? null
        : ksPValue(ks, total(before.counts), total(now.counts), isQuick && fillsGaps(before.counts)),
    wasserstein: wasserstein(before, now),
  };
}
