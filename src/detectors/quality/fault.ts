import { formatShare } from "../../common/text.js";
import type { FaultKind } from "../../config/quality.js";
import type { Column } from "../../summary/column.js";
import type { Summary } from "../../summary/summary.js";
import { type Clustering, rate, riseP, type Share } from "./shares.js";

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
}

/** One column in one stretch of rows, with what it is compared against. */
export interface Inspection<C extends Column = Column> {
  column: C;
  baseline: Summary;
  /** The baseline at the same times of day and week. */
  expected: Summary;
  current: Summary;
  clustering: Clustering;
}

/** A share that is already common moves with the population: by this much of its deviation, harmlessly. */
const WOBBLE = 0.13;

/** A trait that the baseline never shows is far more often impossible than rare, which a p-value ignores. */
const UNPRECEDENTED = { rows: 3, odds: 50 };

/** A fault made of rows with some trait, such as being missing. */
export function risen(
  kind: FaultKind,
  what: string,
  before: Share,
  now: Share,
  clustering?: Clustering,
): Fault {
  const [p, q] = [rate(before), rate(now)];
  const unprecedented = before.count === 0 && now.count >= UNPRECEDENTED.rows && !clustering?.correlation;
  return {
    kind,
    share: q - p - WOBBLE * Math.sqrt(p * (1 - p)),
    p: riseP(before, now, clustering) / (unprecedented ? UNPRECEDENTED.odds : 1),
    text: `${what}: ${formatShare(p)} → ${formatShare(q)} of rows`,
  };
}
