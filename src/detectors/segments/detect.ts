import { sum } from "../../common/collections.js";
import { plural, quoted } from "../../common/text.js";
import { total } from "../../stats/histogram.js";
import type { CoarseColumn } from "../../summary/coarse.js";
import type { SegmentPlan } from "../../summary/structure.js";
import type { Summary } from "../../summary/summary.js";
import { excused, MIN_ROWS, type Signal, sameHours, strongest } from "../causes/signal.js";
import type { Evidence } from "../detector.js";
import type { Finding } from "../finding.js";
import { contrast, type Groups, groupSignals } from "./signals.js";

/** Even a handful of rows can show that a column has gone missing. */
const MIN_GROUP_ROWS = 5;

type Placed = Signal & { group: string; feature: string; rows: number };

export function groupsOf(summary: Summary | undefined, segment: string, column: string): Groups {
  return summary?.segments?.get(segment)?.get(column) ?? new Map();
}

function signalsOf(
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
    const against = (reference: Groups): Signal[] => {
      const contrasted = contrast(column, place, reference, now);
      return contrasted ? groupSignals(contrasted, settings.segments) : [];
    };
    const signals = excused(against(whole), rowsIn(matched), () => against(matched));
    return signals.map((signal) => ({ ...signal, group, feature: column.name, rows: rowsIn(now) }));
  });
}

/** Looks for a change in one group that the others do not share. The groups' sizes play no part. */
export function detectSegments(evidence: Evidence): Finding[] {
  const segments = evidence.baseline.plan.segments ?? [];
  const hours = segments.length > 0 ? sameHours(evidence) : undefined;
  const found = segments.map((segment) =>
    segment.columns.flatMap((column) => signalsOf(segment, column, evidence, hours)),
  );
  const tests = sum(found.map(({ length }) => length));
  return segments.map(({ name }, index): Finding => {
    const signals = found[index] ?? [];
    const about = { detector: "segment", subject: name, rows: evidence.current.rows };
    const verdict = strongest(signals, tests, evidence);
    const groups = new Set(signals.map(({ group }) => group)).size;
    if (!verdict) {
      const reason = `${name} has no groups with enough rows to compare, in both the baseline and this window`;
      return { ...about, status: "no_data", reason, metrics: { groups } };
    }
    const { status, signal, text, p } = verdict;
    if (status === "ok") {
      const reason = `${name} has no group that changed by itself, of ${plural(groups, "group")} compared`;
      return { ...about, status, reason, metrics: { groups } };
    }
    return {
      ...about,
      status,
      reason: `Where ${name} is ${quoted(signal.group)}, ${signal.feature} ${text}`,
      metrics: { groups, group_rows: signal.rows, change: signal.size, p_adjusted: p },
      segment: { column: name, value: signal.group, feature: signal.feature },
      ...(signal.fault && { faults: [signal.fault] }),
    };
  });
}
