import { type Logger, pino } from "pino";
import { iso } from "./time.js";

export type { Logger };

/** One JSON object a line on standard output. */
export function createLogger(level: string): Logger {
  return pino({
    level,
    base: undefined,
    timestamp: () => `,"time":"${iso(Date.now())}"`,
    formatters: { level: (label) => ({ level: label }) },
  });
}
