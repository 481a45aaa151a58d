import { maxBy } from "../../common/collections.js";
import { formatShare, quoted } from "../../common/text.js";
import { total } from "../../stats/histogram.js";
import type { CategoricalColumn } from "../../summary/column.js";
import { categoricalOf } from "../../summary/summary.js";
import { filledShare, oddsRatio, spikeAt, stuckAt } from "./dominant.js";
import { type ColumnSample, type Fault, risen } from "./fault.js";
import { rate, riseP, type Share, sameShape } from "./shares.js";

type Categories = ColumnSample<CategoricalColumn>;

/** A long list of categories turns over: with a thousand or more, this share of new ones is no fault. */
const TURNOVER = { share: 0.1, categories: 1000 };
/** A renamed category keeps under a tenth of its rows, and its successor has its share within this factor. */
const RENAME = { left: 0.1, factor: 2.5 };
/** A column with more values than this is no month, week or day. */
const CALENDAR = 53;
const PLACEHOLDER = /^(unknown|unk|missing|default|undefined|unspecified|n\/?a|nil|\?|-|-1|-?9999?)$/i;
/** Any mix of known categories can be honest. These are the surges that seldom are. */
const SURGE = { placeholderOdds: 10, odds: 20, filled: 0.8, others: 3 };

function commonestUnseen({ column, current }: Categories): [value: string, count: number][] {
  return [...categoricalOf(current, column).unseen].sort(([a, x], [b, y]) => y - x || (a < b ? -1 : 1));
}

/** Good-Turing: new values are as likely as the baseline's values that were seen only once. */
function unseenValues(sample: Categories): Fault {
  const { column, baseline, current } = sample;
  const [known, { counts }] = [categoricalOf(baseline, column).counts, categoricalOf(current, column)];
  const novel = known.subarray(0, -1).filter((count) => count === 1).length + (known.at(-1) ?? 0);
  const before = { count: novel, rows: total(known) };
  const examples = commonestUnseen(sample)
    .slice(0, 3)
    .map(([value]) => quoted(value));
  const what = `has categories that the baseline lacks (${examples.join(", ")})`;
  const fault = risen("unseen", what, before, { count: counts.at(-1) ?? 0, rows: total(counts) });
  const turnover = TURNOVER.share * Math.min(1, column.categories.length / TURNOVER.categories);
  // One new value in every row may be the next month.
  const unmistakable = fault.unmistakable && (examples.length > 1 || column.categories.length > CALENDAR);
  return {
    ...fault,
    unmistakable,
    share: fault.share - Math.max(turnover * Number(known.length > 50), rate(before) / 2),
  };
}

const letters = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/**
 * The category that has gone as `value` came: one spelled like it, or else the nearest in share. In a
 * mix that has changed all over, as months do, an unlike name is no successor.
 */
function predecessor({ column, expected, current }: Categories, value: string, now: Share) {
  const [before, { counts }] = [categoricalOf(expected, column).counts, categoricalOf(current, column)];
  const rows = total(before);
  const gone = column.categories.flatMap((name, place) => {
    const share = (before[place] ?? 0) / rows;
    const gap = Math.abs(Math.log(rate(now) / share));
    const left = (counts[place] ?? 0) / now.rows;
    if (left > RENAME.left * share || gap > Math.log(RENAME.factor)) return [];
    const swapped = counts.with(place, now.count).with(-1, (counts.at(-1) ?? 0) - now.count);
    const alike = letters(name) !== "" && letters(value).includes(letters(name));
    return alike || sameShape(before, swapped) ? [{ name, share, gap }] : [];
  });
  return maxBy(gone, ({ name, gap }) => Number(letters(name) === letters(value)) - gap);
}

/** One new value that stands out: a category's new name, a default, or all that is left. */
function newValue(sample: Categories): Fault[] {
  const { column, baseline, current } = sample;
  const [[value, count] = ["", 0]] = commonestUnseen(sample);
  const known = categoricalOf(baseline, column).counts;
  // Where the baseline's list was cut short, the value may have been as common as the last one kept.
  const before = { count: known.at(-1) ? (known.at(-2) ?? 0) : 0, rows: total(known) };
  const now = { count, rows: total(categoricalOf(current, column).counts) };
  if (count < 2) return [];
  const p = riseP(before, now) * column.categories.length;
  const old = predecessor(sample, value, now);
  if (old && (column.categories.length === 1 || rate(now) < 1)) {
    const text = `has a renamed category: ${quoted(old.name)} (${formatShare(old.share)} of the baseline) is gone, and ${quoted(value)} has ${formatShare(rate(now))} of rows`;
    return [{ kind: "renamed", share: rate(now), p, text, unmistakable: rate(now) < 1 }];
  }
  const stuck = stuckAt(quoted(value), before, now, PLACEHOLDER.test(value));
  if (stuck.length > 0) return stuck;
  const standsOut = PLACEHOLDER.test(value) || known.length > 50;
  return standsOut ? [spikeAt(quoted(value), before, now, p)] : [];
}

/** Whether one value has surged as only a default does, while the others keep their proportions. */
export function surged(before: Float64Array, now: Float64Array, cell: number, placeholder: boolean): boolean {
  const [was, is] = [before, now].map((counts) => ({ count: counts[cell] ?? 0, rows: total(counts) })) as [
    Share,
    Share,
  ];
  if (placeholder) return oddsRatio(was, is) >= SURGE.placeholderOdds;
  const others = before.filter((count, each) => each !== cell && count > 0).length;
  return others >= SURGE.others && oddsRatio(was, is) >= SURGE.odds && filledShare(was, is) >= SURGE.filled;
}

function knownValue({ column, expected, current }: Categories): Fault[] {
  const [before, now] = [categoricalOf(expected, column).counts, categoricalOf(current, column).counts];
  const [n, m] = [total(before), total(now)];
  const place =
    maxBy(column.categories.keys(), (each) => (now[each] ?? 0) / m - (before[each] ?? 0) / n) ?? 0;
  const name = column.categories[place] ?? "";
  const [was, is] = [
    { count: before[place] ?? 0, rows: n },
    { count: now[place] ?? 0, rows: m },
  ];
  const stuck = stuckAt(quoted(name), was, is);
  if (stuck.length > 0) return stuck;
  if (!surged(before, now, place, PLACEHOLDER.test(name))) return [];
  if (!sameShape(before.with(place, 0), now.with(place, 0))) return [];
  return [spikeAt(quoted(name), was, is, riseP(was, is) * column.categories.length)];
}

export function categoryFaults(sample: Categories): Fault[] {
  const novel = (fault: Fault): Fault => ({ ...fault, novel: true });
  return [...newValue(sample).map(novel), ...knownValue(sample), novel(unseenValues(sample))];
}
