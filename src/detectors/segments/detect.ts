import { groupBy, sum } from "../../common/collections.js";
import { plural, quoted } from "../../common/text.js";
import { total } from "../../stats/histogram.js";
import type { CoarseColumn } from "../../summary/column.js";
import type { SegmentPlan } from "../../summary/structure.js";
import type { Summary } from "../../summary/summary.js";
import {
  type CandidateChange,
  discountedForTimeOfDay,
  MIN_ROWS,
  sameHours,
  signalOf,
  strongest,
} from "../causes/change.js";
import type { Detector, Evidence } from "../detector.js";
import type { Effect, Measurement, Report, Signal } from "../signal.js";
import { contrast, type Groups, groupSignals } from "./signals.js";

/** Even a handful of rows can show that a column has gone missing. */
const MIN_GROUP_ROWS = 5;

type Placed = CandidateChange & { group: string; feature: string; rows: number };

export function groupsOf(summary: Summary | undefined, segment: string, column: string): Groups {
  return summary?.segments?.get(segment)?.get(column) ?? new Map();
}

function changesIn(
  segment: SegmentPlan,
  column: CoarseColumn,
  evidence: Evidence,
  hours?: Summary,
): Placed[] {
  const { baseline, widened, settings } = evidence;
  const groupsIn = (summary?: Summary): Groups => groupsOf(summary, segment.name, column.name);
  const [whole, now, matched] = [groupsIn(baseline.summary), groupsIn(widened.summary), groupsIn(hours)];
  return segment.groups.flatMap((group, place) => {
    const rowsIn = (groups: Groups): number => total(groups.get(place)?.counts ?? []);
    if (rowsIn(whole) < MIN_ROWS || rowsIn(now) < MIN_GROUP_ROWS) return [];
    const against = (reference: Groups): CandidateChange[] => {
      const contrasted = contrast(column, place, reference, now);
      return contrasted ? groupSignals(contrasted, settings.segments) : [];
    };
    const signals = discountedForTimeOfDay(against(whole), rowsIn(matched), () => against(matched));
    return signals.map((signal) => ({ ...signal, group, feature: column.name, rows: rowsIn(now) }));
  });
}

/** One signal for each feature's shift and each one's breakage: the greatest sure change in any group. */
function signalsOf(name: string, changes: Placed[], tests: number, evidence: Evidence): Signal[] {
  const kinds = groupBy(
    changes,
    ({ feature, fault }) => `${fault && fault !== "stuck" ? "broken" : "psi"}:${feature}`,
  );
  return [...kinds].flatMap(([metric, some]) => {
    const verdict = strongest(some, tests, evidence);
    if (!verdict) return [];
    const { status, change, text, p, sure } = verdict;
    const { group, feature, fault, rows, size, unmistakable } = change;
    const effect = (): Effect | undefined =>
      status === "ok"
        ? undefined
        : {
            status,
            unmistakable,
            reason: `Where ${name} is ${quoted(group)}, ${feature} ${text}`,
            metrics: { group_rows: rows, change: size, p_adjusted: p },
            segment: { column: name, value: group, feature },
            ...(fault && { faults: [fault] }),
          };
    const signal = signalOf(metric, { ...change, size: sure ? size : 0 }, effect);
    return [{ ...signal, words: (value: string) => `a change of ${value}` }];
  });
}

function measure(evidence: Evidence): Measurement[] {
  const plans = evidence.baseline.plan.segments ?? [];
  const hours = plans.length > 0 ? sameHours(evidence) : undefined;
  const found = plans.map((plan) =>
    plan.columns.flatMap((column) => changesIn(plan, column, evidence, hours)),
  );
  const tests = sum(found.map(({ length }) => length));
  return plans.map(({ name }, index): Measurement => {
    const changes = found[index] ?? [];
    const groups = new Set(changes.map(({ group }) => group)).size;
    const verdict: Pick<Report, "status" | "reason"> =
      groups === 0
        ? {
            status: "no_data",
            reason: "no groups with enough rows to compare, in both the baseline and this window",
          }
        : { status: "ok", reason: `no group that changed by itself, of ${plural(groups, "group")} compared` };
    const report = {
      ...verdict,
      reason: `${name} has ${verdict.reason}`,
      rows: evidence.current.rows,
      metrics: { groups },
    };
    return { subject: name, signals: signalsOf(name, changes, tests, evidence), report: () => report };
  });
}

/** Looks for a change in one group that the others do not share. The groups' sizes play no part. */
export const segments: Detector = {
  name: "segment",
  scope: "version",
  concern: "inputs",
  findsDecay: true,
  measure,
};
