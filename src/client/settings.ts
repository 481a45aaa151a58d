import type { ClientOptions } from "./types.js";

/** Node runs a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

const DEFAULTS = {
  batchSize: 500,
  flushIntervalMs: 1_000,
  maxBufferedEvents: 100_000,
  maxBufferedBytes: 32 * 2 ** 20,
  requestTimeoutMs: 10_000,
  flushTimeoutMs: 5_000,
  routeIntervalMs: 5_000,
  breakerFailures: 5,
  breakerCooldownMs: 10_000,
};

export type Settings = typeof DEFAULTS & {
  base: URL;
  token: string;
  circuitBreaker: boolean;
  fallbackVersion: string | undefined;
};

export function readSettings(options: ClientOptions): Settings {
  const settings = { ...DEFAULTS, base: readUrl(options.url), token: readToken(options.token) };
  for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
    const value = options[name] ?? DEFAULTS[name];
    if (!(typeof value === "number" && value > 0)) throw new TypeError(`${name} must be a positive number`);
    settings[name] = Math.min(value, LONGEST_TIMER_MS);
  }
  if (!Number.isInteger(settings.breakerFailures))
    throw new TypeError("breakerFailures must be a whole number");
  const circuitBreaker = options.circuitBreaker ?? true;
  if (typeof circuitBreaker !== "boolean") throw new TypeError("circuitBreaker must be true or false");
  const fallbackVersion = options.fallbackVersion ?? undefined;
  if (fallbackVersion !== undefined && (typeof fallbackVersion !== "string" || fallbackVersion === ""))
    throw new TypeError("fallbackVersion must be a version's name, as text");
  return { ...settings, circuitBreaker, fallbackVersion };
}

function readUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new TypeError("url must be an http:// or https:// address");
  }
  if (url.username || url.password) throw new TypeError("url must not hold credentials: pass token");
  return url;
}

function readToken(text: string | undefined): string {
  // A token read from a mounted secret often ends in a newline.
  const token = text?.trim() ?? "";
  if (!/^[ -~]*$/.test(token)) throw new TypeError("token must be printable ASCII");
  return token;
}
