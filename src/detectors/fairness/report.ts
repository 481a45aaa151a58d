import { sum } from "../../common/collections.js";
import type { Finding } from "../../common/finding.js";
import { rateOf, wilson } from "../../stats/gaps.js";
import { type GroupCounts, type Groups, MAX_GROUPS, POOLED } from "../../summary/groups.js";
import type { Task } from "../../summary/task.js";
import { nameOf, RATES, type Rate, shareOf } from "./rates.js";

/** For 95% intervals. */
const Z = 1.959964;
const NONE: GroupCounts = { rows: 0, selected: 0, labelled: 0, correct: 0, positives: 0, tp: 0, fp: 0 };

export interface GroupReport extends Record<Rate, number | null> {
  rows: number;
  intervals: Record<Rate, [low: number, high: number] | null>;
  /** Whether any of its rates took part in the verdict. */
  judged: boolean;
}

export interface FairnessFinding extends Finding {
  groups: Record<string, GroupReport>;
}

function totalOf(groups: readonly GroupCounts[]): GroupCounts {
  const total = { ...NONE };
  for (const name of Object.keys(NONE) as (keyof GroupCounts)[])
    total[name] = sum(groups.map((each) => each[name]));
  return total;
}

/** Answers from one set of rows and labels from another, largest group first. Merged blocks are bounded again. */
export function shownGroups(answered: Groups, labelled: Groups): Groups {
  const all = [...new Set([...answered.keys(), ...labelled.keys()])].map((key): [string, GroupCounts] => {
    const { rows, selected } = answered.get(key) ?? NONE;
    return [key, { ...(labelled.get(key) ?? NONE), rows, selected }];
  });
  const largest = all
    .filter(([key]) => key !== POOLED)
    .sort(([a, x], [b, y]) => y.rows - x.rows || (a < b ? -1 : 1));
  const shown = new Map(largest.slice(0, MAX_GROUPS));
  const rest = all.filter(([key]) => !shown.has(key)).map(([, counts]) => counts);
  return rest.length === 0 ? shown : shown.set(POOLED, totalOf(rest));
}

/** AIF360's: the generalised entropy, at α = 1, of each row's benefit, which is prediction − label + 1. */
function theilIndex({ labelled, positives, tp, fp }: GroupCounts): number | null {
  const neutral = labelled - fp - (positives - tp);
  const mean = (neutral + 2 * fp) / labelled;
  const term = (benefit: number): number => (benefit / mean) * Math.log(benefit / mean);
  return mean > 0 ? (neutral * term(1) + fp * term(2)) / labelled : null;
}

/** Over every group in which a rate is defined, however small. */
export function textbookMetrics(task: Task, groups: Groups): Finding["metrics"] {
  const across = (rate: Rate, measure: (lowest: number, highest: number) => number | null): number | null => {
    const rates = [...groups.values()].flatMap((counts) => shareOf(task, rate, counts) ?? []).map(rateOf);
    return rates.length < 2 ? null : measure(Math.min(...rates), Math.max(...rates));
  };
  const range = (rate: Rate): number | null => across(rate, (lowest, highest) => highest - lowest);
  const [tpr, fpr] = [range("tpr"), range("fpr")];
  const total = totalOf([...groups.values()]);
  return {
    demographic_parity_difference: range("selection_rate"),
    demographic_parity_ratio: across("selection_rate", (lowest, highest) =>
      highest > 0 ? lowest / highest : null,
    ),
    equal_opportunity_difference: tpr,
    equalized_odds_difference: tpr === null || fpr === null ? null : Math.max(tpr, fpr),
    average_odds_difference: tpr === null || fpr === null ? null : (tpr + fpr) / 2,
    accuracy_difference: range("accuracy"),
    theil_index: task.kind === "binary" ? theilIndex(total) : null,
    labelled_rows: total.labelled,
  };
}

export function groupTable(
  task: Task,
  groups: Groups,
  judged: ReadonlySet<string>,
): FairnessFinding["groups"] {
  const report = (key: string, counts: GroupCounts): GroupReport => {
    const shares = RATES.map((rate) => [rate, shareOf(task, rate, counts)] as const);
    const rates = Object.fromEntries(shares.map(([rate, share]) => [rate, share ? rateOf(share) : null]));
    const intervals = Object.fromEntries(
      shares.map(([rate, share]) => [rate, share ? wilson(share, Z) : null]),
    );
    return { rows: counts.rows, ...rates, intervals, judged: judged.has(key) } as GroupReport;
  };
  // Unlike assignment, this makes `__proto__` an ordinary key.
  return Object.fromEntries([...groups].map(([key, counts]) => [nameOf(key), report(key, counts)]));
}
