import { formatShare, plural, quoted } from "../../common/text.js";
import { type Gap, rateOf, type Share } from "../../stats/gaps.js";
import { type GroupCounts, type Groups, POOLED } from "../../summary/groups.js";
import type { Outcomes } from "../../summary/outcomes.js";
import type { Task } from "../../summary/task.js";

const SHARES = {
  selection_rate: ({ selected, rows }) => ({ hits: selected, trials: rows }),
  tpr: ({ tp, positives }) => ({ hits: tp, trials: positives }),
  fpr: ({ fp, labelled, positives }) => ({ hits: fp, trials: labelled - positives }),
  fnr: ({ tp, positives }) => ({ hits: positives - tp, trials: positives }),
  precision: ({ tp, fp }) => ({ hits: tp, trials: tp + fp }),
  accuracy: ({ correct, labelled }) => ({ hits: correct, trials: labelled }),
} satisfies Record<string, (counts: GroupCounts) => Share>;

export type Rate = keyof typeof SHARES;
export const RATES = Object.keys(SHARES) as Rate[];

/** The rates whose gaps are judged, as people call them. */
export const RATE_NAMES = {
  selection_rate: "selection rate",
  tpr: "true-positive rate",
  fpr: "false-positive rate",
  accuracy: "accuracy",
} as const;
export type JudgedRate = keyof typeof RATE_NAMES;
export const JUDGED_RATES = Object.keys(RATE_NAMES) as JudgedRate[];

const [MISSING_NAME, POOL_NAME] = ["(missing)", "(other)"];

export interface GroupShare extends Share {
  key: string;
}

/** Undefined when no row bears on it. Without a positive class, only accuracy has a meaning. */
export function shareOf(task: Task, rate: Rate, counts: GroupCounts): Share | undefined {
  const share = SHARES[rate](counts);
  return share.trials > 0 && (task.kind === "binary" || rate === "accuracy") ? share : undefined;
}

export function groupsIn(outcomes: Outcomes, subject: string): Groups {
  return outcomes.groups?.get(subject) ?? new Map();
}

function valuesOf(key: string): string[] {
  return JSON.parse(key);
}

/** Neither the pool nor the rows that lack a value are a group of people. */
export function isNamed(key: string): boolean {
  return key !== POOLED && !valuesOf(key).includes("");
}

/** A value that could be taken for something else is quoted, so that no two groups share a name. */
export function nameOf(key: string): string {
  const values = valuesOf(key);
  const ambiguous = (value: string): boolean =>
    [MISSING_NAME, POOL_NAME].includes(value) ||
    value.startsWith('"') ||
    (values.length > 1 && value.includes("&"));
  const names = values.map((value) => (ambiguous(value) ? JSON.stringify(value) : value || MISSING_NAME));
  return key === POOLED ? POOL_NAME : names.join(" & ");
}

/** The groups that have enough rows behind this rate to be judged on it. */
export function judgedShares(task: Task, rate: Rate, groups: Groups, least: number): GroupShare[] {
  return [...groups].flatMap(([key, counts]) => {
    const share = shareOf(task, rate, counts);
    return share && share.trials >= least && isNamed(key) ? [{ key, ...share }] : [];
  });
}

export function describeGap(rate: JudgedRate, { high, low }: Gap<GroupShare>): string {
  const side = (share: GroupShare): string =>
    `${formatShare(rateOf(share))} for ${quoted(nameOf(share.key))} (${plural(share.trials, "row")})`;
  return `${RATE_NAMES[rate]} is ${side(high)} and ${side(low)}`;
}
