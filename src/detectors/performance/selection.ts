// A declined loan is never repaid or not, so some decisions get no label. The rows that do are no fair sample, and
// are compared with the baseline's rows that the same decisions would have left.
import { entry, setNewest, sum } from "../../common/collections.js";
import { type Estimate, proportion } from "../../stats/estimate.js";
import {
  emptyOutcomes,
  type Outcomes,
  type ScoreCells,
  type Side,
  UNLABELLED,
} from "../../summary/outcomes.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import { outcomesOf } from "../../summary/summary.js";

/** A decision is passed over when it is surely labelled less than this as often as the best labelled one. */
const SELECTIVE = 0.5;
const TAIL = 0.001;
/** Shares are rounded to this, so that like windows share a reference. */
const STEP = 0.05;

const selections = new WeakMap<OutcomeProfile, Map<string, OutcomeProfile>>();

function coverage(labels: Map<string, number>): Estimate {
  const rows = sum(labels.values());
  return proportion(rows - (labels.get(UNLABELLED) ?? 0), rows);
}

/** By predicted class: its chance of a label, as a share of the best. Undefined while labels are a fair sample. */
function labelChances(before: Outcomes, now: Outcomes): Map<string, number> | undefined {
  if (now.labelled === 0 || now.unlabelled + before.unlabelled === 0) return undefined;
  const classes = [...now.confusion].flatMap(([name, labels]) => {
    const known = before.confusion.get(name);
    const [was, is] = [known ? coverage(known).value : 0, coverage(labels)];
    return was > 0 ? { name, was, is, ratio: is.value / was } : [];
  });
  const best = Math.max(...classes.map(({ ratio }) => ratio));
  const isSelective = classes.some(
    ({ ratio, was, is }) => ratio < SELECTIVE * best && is.interval(TAIL)[1] / was < SELECTIVE * best,
  );
  return isSelective
    ? new Map(classes.map(({ name, ratio }) => [name, Math.round(ratio / best / STEP) * STEP]))
    : undefined;
}

function thinned(baseline: OutcomeProfile, chances: Map<string, number>): OutcomeProfile {
  const [{ task }, whole] = [baseline.plan, outcomesOf(baseline.summary)];
  const times = <Key>(counts: Map<Key, number>, chance: number): Map<Key, number> =>
    new Map([...counts].map(([key, count]) => [key, count * chance]));
  const outcomes = emptyOutcomes();
  for (const [predicted, labels] of whole.confusion) {
    const kept = times(labels, chances.get(predicted) ?? 1);
    kept.delete(UNLABELLED);
    if (sum(kept.values()) > 0) outcomes.confusion.set(predicted, kept);
    outcomes.labelled += Math.round(sum(kept.values()));
  }
  // With several classes, a score's rows are not kept apart by the class that was predicted.
  if (task.kind === "binary") {
    const sides = [...(whole.scores.get(task.positive) ?? [])].flatMap(
      ([side, cells]): [Side, ScoreCells][] => {
        const chance = chances.get(side === "tp" || side === "fp" ? task.positive : task.negative) ?? 1;
        return chance > 0
          ? [[side, { rows: times(cells.rows, chance), offsets: times(cells.offsets, chance) }]]
          : [];
      },
    );
    if (sides.length > 0) outcomes.scores.set(task.positive, new Map(sides));
  }
  return { ...baseline, summary: { ...baseline.summary, outcomes }, hours: new Map() };
}

/** The baseline as it would be, had its labels been chosen as those of `now` were. */
export function withLikeLabels(baseline: OutcomeProfile, now: Outcomes): OutcomeProfile {
  const chances = labelChances(outcomesOf(baseline.summary), now);
  if (!chances) return baseline;
  const known = entry(selections, baseline, () => new Map<string, OutcomeProfile>());
  const key = JSON.stringify([...chances].sort());
  return setNewest(known, key, known.get(key) ?? thinned(baseline, chances), 20);
}
