// Times are epoch milliseconds and durations are milliseconds, everywhere inside the program.
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const WEEK = 7 * DAY;

/** From `start`, up to but not including `end`. */
export interface Span {
  start: number;
  end: number;
}

const UNITS = { d: DAY, h: HOUR, m: MINUTE, s: SECOND };

/** Reads `30s`, `5m`, `1h30m` or `7d`; anything else gives null. */
export function parseDuration(text: string): number | null {
  if (!/^(\d{1,9}[dhms])+$/.test(text)) return null;
  let total = 0;
  for (const [, count, unit] of text.matchAll(/(\d+)([dhms])/g)) {
    total += Number(count) * UNITS[unit as keyof typeof UNITS];
  }
  return total;
}

export function formatDuration(duration: number): string {
  let rest = Math.round(duration / SECOND) * SECOND;
  let text = "";
  for (const [unit, length] of Object.entries(UNITS)) {
    if (rest >= length) text += `${Math.floor(rest / length)}${unit}`;
    rest %= length;
  }
  return text || "0s";
}

export function floorTo(time: number, width: number): number {
  return Math.floor(time / width) * width;
}

/** ISO 8601 in UTC, with milliseconds only when there are any. */
export function iso(time: number): string {
  return new Date(time).toISOString().replace(".000Z", "Z");
}

export function isoOrNull(time: number | null): string | null {
  return time === null ? null : iso(time);
}
