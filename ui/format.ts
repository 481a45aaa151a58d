import { describeShape, describeUsual, isShare } from "../src/common/calibration-text.js";
import { formatNumber, formatShare } from "../src/common/text.js";
import { DAY, HOUR, MINUTE, SECOND } from "../src/common/time.js";
import type { Details } from "../src/views/types.js";

export type Format = (value: number) => string;

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

export const toTime = (time: string | number): number => new Date(time).getTime();

// Times are in UTC, as they are in messages and logs.
export function dayOf(time: number): string {
  const date = new Date(time);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

export function clockOf(time: number, withSeconds = false): string {
  return new Date(time).toISOString().slice(11, withSeconds ? 19 : 16);
}

export function dateTime(time: string | number, withSeconds = false): string {
  return `${dayOf(toTime(time))} ${clockOf(toTime(time), withSeconds)}`;
}

export function period(from: string | number, to: string | number): string {
  const [start, end] = [toTime(from), toTime(to)];
  const fine = end - start < MINUTE;
  const sameDay = Math.floor(start / DAY) === Math.floor(end / DAY);
  return `${dateTime(start, fine)} – ${sameDay ? clockOf(end, fine) : dateTime(end, fine)} UTC`;
}

/** To the nearest that matters: `45s`, `12m`, `3h 5m`, `2d 4h`. */
export function roughly(duration: number): string {
  const whole = (unit: number, of = duration): number => Math.max(0, Math.floor(of / unit));
  const rest = (count: number, unit: string): string => (count === 0 ? "" : ` ${count}${unit}`);
  if (duration < MINUTE) return `${whole(SECOND)}s`;
  if (duration < HOUR) return `${whole(MINUTE)}m`;
  if (duration < DAY) return `${whole(HOUR)}h${rest(whole(MINUTE, duration % HOUR), "m")}`;
  return `${whole(DAY)}d${rest(whole(HOUR, duration % DAY), "h")}`;
}

const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export const compact: Format = (value) =>
  Math.abs(value) < 10_000 ? formatNumber(value) : COMPACT.format(value);
export const percent: Format = formatShare;
export const milliseconds: Format = (value) =>
  value < SECOND ? `${formatNumber(value)} ms` : `${formatNumber(value / SECOND)} s`;

export function formatOf(detector: string, metric: string): Format {
  if (isShare(metric)) return percent;
  return detector === "latency" && /^p\d+$/.test(metric) ? milliseconds : compact;
}

/** A dash stands for what is undefined, which is never shown as zero. */
export function shown(value: number | null | undefined, format: Format = formatNumber): string {
  return value === null || value === undefined ? "–" : format(value);
}

const NAMES = new Map([
  ["upstream_data", "Broken upstream data"],
  ["serving", "Serving trouble"],
  ["fairness", "Fairness gap"],
  ["unknown", "Cause unknown"],
]);

/** `true_positive_rate` as `True positive rate`, with initials in capitals. */
export function inWords(name: string): string {
  const words = name
    .replaceAll("_", " ")
    .replace(/\b(psi|ks|js|kl|roc|auc|pr|mae|rmse|wape|mase|ndcg|mrr|r2|f1|tpr|fpr|fnr|ece)\b/g, (initials) =>
      initials.toUpperCase(),
    );
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** A finding's usual range, its shape and its detector's failure, a sentence each. */
export function describeDetails({ usual, error, ...rest }: Details): string {
  return [
    ...(usual ? [`${inWords(usual.metric)} ${describeUsual(usual)}.`] : []),
    ...describeShape(rest),
    ...(error === undefined ? [] : [`The detector failed: ${error}`]),
  ].join(" ");
}

export function diagnosisName(diagnosis: string): string {
  return NAMES.get(diagnosis) ?? inWords(diagnosis);
}
