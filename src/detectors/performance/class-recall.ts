import { maxBy } from "../../common/collections.js";
import { grade } from "../../common/finding.js";
import { formatChange, plural, quoted } from "../../common/text.js";
import type { Signal } from "../signal.js";
import { excessSignal } from "../signal.js";
import type { Scorecard } from "./scorecard.js";

/** On the fall that is beyond doubt. One class strays further than the mean of all, so these are wider than `drop`. */
const LIMITS = { warning: 0.1, critical: 0.3 };

/** The class whose recall has surely fallen most. A rare class can be lost without moving any average. */
export function classRecallSignal(
  prefix: string,
  cards: { before: Scorecard; now: Scorecard; scope: string },
  significance: number,
): Signal[] {
  const [before, now] = [cards.before.metrics.get("recall"), cards.now.metrics.get("recall")];
  if (!before || !now || now.size === 0) return [];
  const falls = [...now].flatMap(([name, is]) => {
    const was = before.get(name);
    if (!was || is.rows === 0 || was.value - is.value < LIMITS.warning) return [];
    const tail = significance / now.size;
    return { name, was, is, sure: was.interval(tail)[0] - is.interval(tail)[1] };
  });
  const worst = maxBy(falls, ({ sure }) => sure);
  const value = Math.max(0, worst?.sure ?? 0);
  const effect: Signal["effect"] = () => {
    const status = grade(value, LIMITS);
    if (!worst || status === "ok") return undefined;
    const { name, was, is } = worst;
    const reason = `recall of ${quoted(name)} fell: ${formatChange(was.value, is.value)} in its ${plural(is.rows, "row")}, on ${cards.scope}`;
    return { status, reason };
  };
  return [excessSignal(`${prefix}class_recall_fall`, value, LIMITS.warning, effect)];
}
