/** About three significant digits, for people. */
export function formatNumber(value: number): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) return value.toExponential(2);
  return size >= 100 ? Math.round(value).toLocaleString("en-US") : String(Number(value.toPrecision(3)));
}

/** The significant digits that a value needs to be right within a quarter of `scale`; 0 if `formatNumber` will do. */
function digitsFor(value: number, scale: number): number {
  const fits = (text: string): boolean =>
    Math.abs(Number(text.replaceAll(",", "")) - value) <= Math.abs(scale) / 4;
  if (!(Math.abs(scale) > 0) || fits(formatNumber(value))) return 0;
  let digits = 4;
  while (digits < 17 && !fits(value.toPrecision(digits))) digits++;
  return digits;
}

function withDigits(value: number, digits: number): string {
  return digits === 0 ? formatNumber(value) : value.toPrecision(digits);
}

/** With more digits for a value that is large beside its spread, such as a longitude or a timestamp. */
export function formatAtScale(value: number, scale: number): string {
  return withDigits(value, digitsFor(value, scale));
}

/** `before → after`, with as many digits as it takes to show the size of the change. */
export function formatChange(before: number, after: number): string {
  const digits = Math.max(digitsFor(before, after - before), digitsFor(after, after - before));
  return `${withDigits(before, digits)} → ${withDigits(after, digits)}`;
}

export function formatShare(share: number): string {
  const percent = share * 100;
  return `${percent >= 10 && percent < 99 ? Math.round(percent) : Number(percent.toPrecision(percent < 10 ? 2 : 3))}%`;
}

export function plural(count: number, noun: string): string {
  const whole = Math.round(count);
  return `${whole.toLocaleString("en-US")} ${noun}${whole === 1 ? "" : "s"}`;
}

/** Cuts to at most `limit` UTF-16 units without splitting a character. */
export function truncate(text: string, limit: number): string {
  if (text.length <= limit) return text;
  return `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** Replaces control characters, so that users' text cannot break a line or drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, " ");
}

/** A user's value inside a sentence. */
export function quoted(value: string): string {
  return JSON.stringify(truncate(value, 60));
}

/** What follows a subject's name when it belongs to one version of a model. */
export function ofVersion(version: string | undefined): string {
  return version ? ` (version ${version})` : "";
}
