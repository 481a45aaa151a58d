import { formatShare } from "../../common/text.js";
import type { FaultKind } from "../../config/quality.js";
import { largest, total } from "../../stats/histogram.js";
import { SHARE, shareError } from "../../stats/scale.js";
import { binomialTail } from "../../stats/tails.js";
import { countsOf } from "../../summary/summary.js";
import type { Effect, Signal, Usual } from "../signal.js";
import type { ColumnSample, Fault } from "./fault.js";
import { effectOfFaults, type Limits } from "./limits.js";
import { isListOfCodes, newValues, newValuesFault } from "./new-values.js";
import { numbersOf, rowsOutOfRange } from "./numbers.js";
import { greatestGain, surge } from "./repeats.js";
import { rate, riseP, type Share } from "./shares.js";
import { unusableIn } from "./unusable.js";

/** One column in one window, with what its signals share. */
export interface ColumnContext {
  alone: ColumnSample;
  /** The faults that are sure beside the baseline. */
  faults(): Fault[];
  limits: Limits;
  significance: number;
  /** Whether to look for the faults that only earlier windows can show. */
  inSeries: boolean;
  inBaseline: boolean;
}

/** Known lists turn over, and ranges creep. Values never seen are a break once they reach this share of rows. */
const NOVEL_SHARE = 0.1;
/** A share that the history has found unusual needs no allowance for the number of tests. */
const SURE = 0.001;
/** On the scale of shares: from none to 1%, or from 10% to 17%. */
const MATTERS = 0.1;

export function faultsOf({ faults }: ColumnContext, ...kinds: FaultKind[]): Fault[] {
  return faults().filter(({ kind, novel }) => kinds.includes(kind) && !novel);
}

export function effectOn({ alone, limits }: ColumnContext, faults: readonly Fault[]): Effect | undefined {
  return effectOfFaults(alone.column.name, faults, limits);
}

/** A fault that the world could have caused, and that only the history shows. */
export function plausibly(context: ColumnContext, fault: Fault | undefined): Effect | undefined {
  const sure = fault !== undefined && fault.p <= context.significance && context.inSeries;
  const effect = sure ? effectOn(context, [fault]) : undefined;
  return effect && { ...effect, plausible: true, unlessSteady: true };
}

/** Rows of the baseline have seen their own values, so they are counted as if they were left out of it. */
function unseenIn({ column, baseline, current }: ColumnSample, inBaseline: boolean): Share {
  const [known, counts] = [countsOf(baseline, column), countsOf(current, column)];
  const own = inBaseline
    ? total(counts.map((count, cell) => (count === known[cell] ? count : 0)).subarray(0, -1))
    : 0;
  return { count: own + (counts.at(-1) ?? 0), rows: total(counts) };
}

function unseenEffect(context: ColumnContext, now: Share, usual: Usual | undefined): Effect | undefined {
  const faults = context.faults().filter(({ novel }) => novel);
  const effect = effectOn(context, faults);
  if (!effect?.faults?.every((kind) => kind === "unseen")) return effect;
  const few = binomialTail(now.count, now.rows, NOVEL_SHARE + (usual?.centre ?? 0)) > SURE;
  return {
    ...effect,
    turnover: few,
    plausible: true,
    unmistakable: effect.unmistakable && !few && rate(now) > 1 / 2,
  };
}

/** A season or a counter leaves the range by degrees. In a clumped column only a step is a fault. */
function rangeEffect(context: ColumnContext, now: Share, usual: Usual | undefined): Effect | undefined {
  const { clumped, baseline, column } = context.alone;
  const far = faultsOf(context, "unit_change", "out_of_range").filter(
    ({ unmistakable }) => unmistakable || (!usual && !clumped),
  );
  if (far.length > 0 || clumped || !usual) return effectOn(context, far);
  const share = rate(now) - usual.centre;
  const rows = total(countsOf(baseline, column));
  const p = riseP({ count: usual.centre * rows, rows }, now);
  const text = `has values outside the baseline's range in ${formatShare(rate(now))} of rows`;
  return share < NOVEL_SHARE ? undefined : plausibly(context, { kind: "out_of_range", share, p, text });
}

/** The shares of rows that a broken feed raises, in a window or in one widened over earlier ones. */
export function shareSignals(context: ColumnContext, look: ColumnSample, prefix: string): Signal[] {
  const { alone, limits, inBaseline, inSeries } = context;
  const { column, baseline, current, clumped } = look;
  const signal = (metric: string, share: Share, what: string, rest: Partial<Signal>): Signal => ({
    metric: prefix + metric,
    value: share.count / share.rows,
    scale: SHARE,
    error: shareError(share.rows),
    matters: MATTERS,
    side: "high",
    kind: "break",
    clumped,
    format: formatShare,
    words: (value) => `${value} ${what}`,
    ...rest,
  });
  const counted = (...kinds: FaultKind[]): Partial<Signal> => ({
    written: limits.written,
    effect: () => effectOn(context, faultsOf(context, ...kinds)),
  });
  const { missing, infinite, invalid } = unusableIn(current, column);
  const gaps = signal("missing_rate", missing, "missing", counted("vanished", "missing"));
  const unusable = { count: infinite.count + invalid.count, rows: invalid.rows };
  const first =
    column.kind === "numeric"
      ? [gaps, signal("invalid_rate", unusable, "not finite numbers", counted("infinite", "wrong_type"))]
      : [gaps];
  if ([baseline, current, alone.current].some((rows) => total(countsOf(rows, column)) === 0)) return first;

  const repeated = (metric: string, rest: Partial<Signal>): Signal =>
    signal(metric, gain, "extra on one value", rest);
  const gain = greatestGain(look);
  const surged: Signal["effect"] = (usual) =>
    usual && !clumped ? plausibly(context, surge(alone)) : undefined;
  const stuck = (): Effect | undefined => effectOn(context, faultsOf(context, "stuck", "spike"));
  const counts = countsOf(current, column);
  const commonest = { count: largest(counts), rows: gain.rows };
  const repeats = [
    // A clumped column's commonest value changes all the time, as the month does. Only its share says anything.
    repeated("repeat_rate", { effect: clumped ? undefined : stuck }),
    signal("commonest_rate", commonest, "on one value", { effect: clumped ? stuck : undefined }),
    // A value may come into fashion by degrees. It is a default only if it gains at once.
    ...(look === alone ? [repeated("surge_rate", { recent: true, effect: surged })] : []),
  ];
  if (column.kind === "categorical") {
    const unseen = unseenIn(look, inBaseline);
    const effect: Signal["effect"] = (usual) => unseenEffect(context, unseen, usual);
    return [
      ...first,
      signal("unseen_rate", unseen, "unseen", { recent: true, written: limits.written, effect }),
      ...repeats,
    ];
  }
  const numbers = numbersOf({ ...look, column });
  const outside = { count: rowsOutOfRange(numbers), rows: total(numbers.current.counts) };
  const fresh = newValues(numbers, inBaseline);
  const freshEffect: Signal["effect"] = (usual) => {
    if (fresh.count === 0) return undefined;
    const own = newValues(numbersOf({ ...alone, column }), false);
    const fault = newValuesFault(numbers, fresh, usual?.centre ?? 0);
    // With no earlier windows to go by, only a closed list of whole numbers makes new ones news.
    if (!inSeries && column.role === "feature" && isListOfCodes(numbers)) {
      const isSure = fault.p <= context.significance && fault.share >= NOVEL_SHARE;
      const effect = isSure ? effectOn(context, [fault]) : undefined;
      const hint = "If they are codes, list it in columns.categorical";
      return effect && { ...effect, status: "warning", reason: `${effect.reason}. ${hint}` };
    }
    const holds = inSeries && fault.p <= SURE && fault.share >= NOVEL_SHARE && rate(own) >= rate(fresh) / 2;
    const effect = holds ? effectOn(context, [fault]) : undefined;
    return effect && (usual || effect.unmistakable) ? { ...effect, needsMove: true } : undefined;
  };
  // A constant has no range to leave, so one that moves is left to drift.
  const leaving = look === alone && numbers.min !== numbers.max ? outside : NONE;
  const rangeOf: Signal["effect"] = (usual) => rangeEffect(context, leaving, usual);
  return [
    ...first,
    ...repeats,
    signal("out_of_range_rate", outside, "out of range", { recent: true, effect: rangeOf }),
    signal("new_value_rate", fresh, "on new values", { recent: true, effect: freshEffect }),
  ];
}

const NONE: Share = { count: 0, rows: 0 };
