import { formatShare } from "../../common/text.js";
import type { FaultKind } from "../../config/quality.js";
import type { Column } from "../../summary/column.js";
import type { Summary } from "../../summary/summary.js";
import { rate, riseP, type Share } from "./shares.js";

/** A sign of breakage. It is reported if it touches enough rows and is too unlikely to be chance. */
export interface Fault {
  kind: FaultKind;
  /** The share of rows touched, beyond what is normal for the column. */
  share: number;
  /** Multiplies the limits on that share. */
  scale?: number;
  p: number;
  /** Follows the column's name. */
  text: string;
  metrics?: Record<string, number>;
  /** Whether no healthy window could show it; see `isUnmistakable`. */
  unmistakable?: boolean;
  /** Whether a storm or one large customer could cause it for a while. */
  plausible?: boolean;
  /** Whether it is about categories that the baseline lacks. */
  novel?: boolean;
}

/** At most this share of healthy windows may show what is called unmistakable. */
const RARE_WINDOWS = 0.02;

/**
 * However a trait is spread over time, windows where it has a share of `now` are at most `before / now` of
 * all (Markov's inequality). So this holds without any history.
 */
export function isUnmistakable(before: Share, now: Share): boolean {
  return rate(before) <= RARE_WINDOWS * rate(now);
}

/** One column in one stretch of rows, with what it is compared against. */
export interface ColumnSample<C extends Column = Column> {
  column: C;
  baseline: Summary;
  /** The baseline at the same times of day and week. */
  expected: Summary;
  current: Summary;
  /** Whether the column's rows are known to be alike within a window, as the hour's or the weather's are. */
  clumped: boolean;
}

/** A share that is already common moves with the population: by this much of its deviation, harmlessly. */
const WOBBLE = 0.13;

/** A trait that the baseline never shows is far more often impossible than rare, which a p-value ignores. */
const UNPRECEDENTED = { rows: 3, odds: 50 };

/** A fault made of rows with some trait, such as being missing. */
export function risen(kind: FaultKind, what: string, before: Share, now: Share): Fault {
  const [p, q] = [rate(before), rate(now)];
  const unprecedented = before.count === 0 && now.count >= UNPRECEDENTED.rows;
  return {
    kind,
    share: q - p - WOBBLE * Math.sqrt(p * (1 - p)),
    p: riseP(before, now) / (unprecedented ? UNPRECEDENTED.odds : 1),
    text: `${what}: ${formatShare(p)} → ${formatShare(q)} of rows`,
    unmistakable: isUnmistakable(before, now),
  };
}
