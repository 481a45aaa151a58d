import { maxBy } from "../../common/collections.js";
import { grade } from "../../common/finding.js";
import { formatChange, formatShare, plural, quoted } from "../../common/text.js";
import type { ModelConfig } from "../../config/model.js";
import { criticalValue } from "../../stats/estimate.js";
import type { Moments, Outcomes, PartKind } from "../../summary/outcomes.js";
import type { RegressionTask } from "../../summary/task.js";
import type { Signal } from "../signal.js";
import { excessSignal } from "../signal.js";
import { quantileCoverage } from "./error-scores.js";

/** One output, horizon or series strays further than all of them together. These are rises beyond doubt. */
const RISE = { warning: 0.5, critical: 2 };
const COVERAGE = { warning: 0.1, critical: 0.25 };
const MIN_PART_ROWS = 10;

interface Compared {
  before: Outcomes;
  now: Outcomes;
  scope: string;
  /** Begins the names of the signals. */
  prefix: string;
}

/** The variance of a mean's logarithm. */
const logVariance = ({ rows, sum, squares }: Moments): number =>
  Math.max(0, (squares * rows) / sum ** 2 - 1) / rows;

/** The part whose error has surely grown most. One series can break without moving the mean of a thousand. */
function partSignal(
  kind: PartKind,
  { before, now, scope, prefix }: Compared,
  significance: number,
): Signal[] {
  const parts = now.parts?.get(kind);
  if (!parts || !before.parts?.has(kind)) return [];
  const margin = criticalValue(significance / parts.size);
  const rises = [...parts].flatMap(([name, { absoluteError: is }]) => {
    const was = before.parts?.get(kind)?.get(name)?.absoluteError;
    if (!was?.sum || !is.sum || Math.min(was.rows, is.rows) < MIN_PART_ROWS) return [];
    const [from, to] = [was.sum / was.rows, is.sum / is.rows];
    return {
      name,
      from,
      to,
      rows: is.rows,
      sure: Math.log(to / from) - margin * Math.sqrt(logVariance(was) + logVariance(is)),
    };
  });
  const worst = maxBy(rises, ({ sure }) => sure);
  if (!worst) return [];
  const { name, from, to, rows, sure } = worst;
  return [
    excessSignal(`${prefix}${kind}_error_rise`, sure, Math.log1p(RISE.warning), () => {
      const status = grade(Math.expm1(sure), RISE);
      const reason = `mae of the ${kind} ${quoted(name)} rose: ${formatChange(from, to)} in its ${plural(rows, "row")}, on ${scope}`;
      return status === "ok" ? undefined : { status, reason };
    }),
  ];
}

/** The quantile whose coverage has surely gone furthest from its level, beyond where the baseline's was. */
function coverageSignal(
  task: RegressionTask,
  { before, now, scope, prefix }: Compared,
  significance: number,
): Signal[] {
  const [trained, seen] = [quantileCoverage(task, before), quantileCoverage(task, now)];
  const gaps = [...seen].map(([level, { rows, sum }]) => {
    const was = trained.get(level);
    const doubt = criticalValue(significance / seen.size) * Math.sqrt(0.25 / rows);
    return {
      level,
      share: sum / rows,
      sure: Math.abs(sum / rows - level) - Math.abs(was ? was.sum / was.rows - level : 0) - doubt,
    };
  });
  const worst = maxBy(gaps, ({ sure }) => sure);
  if (!worst) return [];
  return [
    excessSignal(`${prefix}coverage_gap`, worst.sure, COVERAGE.warning, () => {
      const status = grade(worst.sure, COVERAGE);
      const reason = `the ${worst.level} quantile covers ${formatShare(worst.share)} of the actuals, on ${scope}`;
      return status === "ok" ? undefined : { status, reason };
    }),
  ];
}

export function partSignals(task: RegressionTask, compared: Compared, { drift }: ModelConfig): Signal[] {
  return [
    ...(["output", "horizon", "series"] as const).flatMap((kind) =>
      partSignal(kind, compared, drift.significance),
    ),
    ...coverageSignal(task, compared, drift.significance),
  ];
}
