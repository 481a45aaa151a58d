import { maxBy } from "../../common/collections.js";
import { formatAtScale, formatNumber, formatShare, quoted } from "../../common/text.js";
import type { ModelConfig } from "../../config/model.js";
import { total } from "../../stats/histogram.js";
import { sharesOf } from "../../summary/coarse.js";
import type { CoarseColumn } from "../../summary/column.js";
import type { GroupSummary } from "../../summary/structure.js";
import { type CandidateChange, MIN_ROWS, rise } from "../causes/change.js";
import { psiDistance } from "../drift/distance.js";
import { isUnmistakable } from "../quality/fault.js";

/** A shift is confined to a group when its PSI is this many times that of all other rows. */
const TIMES_THE_REST = 4;
/** Zeros and the like are placeholders only in a group that hardly had them. */
const RARE = 0.02;
/** A column is stuck only if no bin held more than this of the group before. */
const VARIED = 0.8;

export type Groups = ReadonlyMap<number, GroupSummary>;
type Limits = ModelConfig["segments"];

/** One column in one group, beside the other groups. */
export interface Contrast {
  column: CoarseColumn;
  before: GroupSummary;
  now: GroupSummary;
  /** The others' counts, then the number of their placeholders. `expected` is at their present sizes. */
  rest: { expected: number[]; now: number[] };
}

/** Undefined when the group, or all others, are absent on either side. */
export function contrast(
  column: CoarseColumn,
  group: number,
  baseline: Groups,
  current: Groups,
): Contrast | undefined {
  const [before, now] = [baseline.get(group), current.get(group)];
  const zeros = (): number[] => new Array<number>(column.bins.length + 2).fill(0);
  const rest = { expected: zeros(), now: zeros() };
  const add = (into: number[], { counts, placeholders }: GroupSummary, weight: number): void => {
    for (const [bin, count] of [...counts, placeholders].entries())
      into[bin] = (into[bin] ?? 0) + weight * count;
  };
  for (const [other, found] of current) {
    const usual = baseline.get(other);
    if (other === group || !usual) continue;
    add(rest.expected, usual, total(found.counts) / total(usual.counts));
    add(rest.now, found, 1);
  }
  return before && now && rest.now.some(Boolean) ? { column, before, now, rest } : undefined;
}

/** With enough digits to tell one bin from the next. */
function binValue(edges: readonly number[], value: number): string {
  return formatAtScale(value, ((edges.at(-1) ?? 0) - (edges[0] ?? 0)) / (10 * edges.length));
}

function binName(column: CoarseColumn, bin: number): string {
  if (column.kind === "categorical") {
    const name = column.categories[bin];
    return name === undefined ? "rarer values" : quoted(name);
  }
  const [low, high] = [bin - 1, bin].map((at) => column.edges[at]);
  const shown = (edge = 0): string => binValue(column.edges, Math.abs(edge) < 1e-200 ? 0 : edge);
  if (low === undefined) return `values below ${shown(high)}`;
  if (high === undefined) return `values above ${shown(low)}`;
  return shown(low) === shown(high)
    ? `the value ${shown(low)}`
    : `values from ${shown(low)} to under ${shown(high)}`;
}

function stuckValue({ column, before, now }: Contrast): string | undefined {
  const [usual, counts] = [sharesOf(before.counts.slice(0, -1)), now.counts.slice(0, -1)];
  if (total(counts) < MIN_ROWS || Math.max(...usual) > VARIED) return undefined;
  if (column.kind === "numeric")
    return now.min === now.max ? binValue(column.edges, now.min ?? 0) : undefined;
  const name = column.categories[counts.indexOf(total(counts))];
  return name === undefined ? undefined : quoted(name);
}

function shift(contrasted: Contrast, limits: Limits): CandidateChange {
  const { column, rest } = contrasted;
  const values = (counts: ArrayLike<number>): number[] => Array.from(counts).slice(0, column.bins.length);
  const [before, now] = [values(contrasted.before.counts), values(contrasted.now.counts)];
  const [restBefore, restNow] = [values(rest.expected), values(rest.now)];
  const [from, to] = [sharesOf(before), sharesOf(now)];
  const measured = (): Pick<CandidateChange, "size" | "p"> => {
    if (Math.min(total(before), total(now), total(restBefore), total(restNow)) === 0)
      return { size: 0, p: 1 };
    // What the group would look like had it only moved along with the others.
    const carried = sharesOf(
      before.map((count, bin) => (count * ((restNow[bin] ?? 0) + 5)) / ((restBefore[bin] ?? 0) + 5)),
    );
    const alone = psiDistance(before, now);
    const beyond = psiDistance(
      carried.map((share) => share * total(before)),
      now,
    );
    const confined = alone.size >= TIMES_THE_REST * psiDistance(restBefore, restNow).size;
    return { size: confined ? Math.min(alone.size, beyond.size) : 0, p: Math.max(alone.p, beyond.p) };
  };
  const { size, p } = measured();
  const stuck = stuckValue(contrasted);
  return {
    size,
    p,
    limits: limits.psi,
    ...(stuck !== undefined && { fault: "stuck" }),
    describe: (limit) => {
      const bin = maxBy(to.keys(), (each) => (to[each] ?? 0) - (from[each] ?? 0)) ?? 0;
      const moved = `has ${binName(column, bin)} in ${formatShare(from[bin] ?? 0)} → ${formatShare(to[bin] ?? 0)} of rows`;
      return `${stuck === undefined ? moved : `is stuck at ${stuck}`}, adjusted PSI ${formatNumber(size)} (limit ${limit})`;
    },
  };
}

function breakage(
  { before, now, rest }: Contrast,
  fault: "missing" | "spike",
  limits: Limits,
): CandidateChange {
  const hits = (group: GroupSummary): number =>
    fault === "spike" ? group.placeholders : (group.counts.at(-1) ?? 0);
  const [n, m] = [total(before.counts), total(now.counts)];
  const at = fault === "spike" ? -1 : -2;
  const others = total(rest.now.slice(0, -1));
  const elsewhere = Math.max(0, (rest.now.at(at) ?? 0) - (rest.expected.at(at) ?? 0)) / others;
  const { size, p } = rise([hits(before) + elsewhere * n, n], [hits(now), m]);
  const what = fault === "spike" ? "a placeholder such as 0 or -999" : "missing or unusable";
  return {
    p,
    fault,
    limits: limits.broken,
    size: fault === "spike" && hits(before) > RARE * n ? 0 : size,
    unmistakable: isUnmistakable({ count: hits(before), rows: n }, { count: hits(now), rows: m }),
    describe: (limit) =>
      `is ${what} in ${formatShare(hits(before) / n)} → ${formatShare(hits(now) / m)} of rows (limit ${formatShare(limit)} more)`,
  };
}

/** The ways in which a column may have changed in one group and not in the others. */
export function groupSignals(contrasted: Contrast, limits: Limits): CandidateChange[] {
  return [
    shift(contrasted, limits),
    breakage(contrasted, "missing", limits),
    breakage(contrasted, "spike", limits),
  ];
}
