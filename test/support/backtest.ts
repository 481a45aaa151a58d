import { modelSchema } from "../../src/config/model.js";
import { backtest } from "../../src/offline/backtest.js";
import { engine } from "./engine.js";
import { toCsv, writeScratch } from "./files.js";

/** A Monday, at midnight UTC. */
export const START = Date.parse("2026-03-02T00:00:00Z");
const HOUR = 3_600_000;

/** `perHour` rows (a number, or a function of the hour) for each hour from `first` up to `last`, timed in `ts`. */
export function hourly(first, last, perHour, make) {
  return Array.from({ length: last - first }, (_, index) => first + index).flatMap((hour) => {
    const count = typeof perHour === "function" ? perHour(hour) : perHour;
    return Array.from({ length: count }, (_, row) => ({
      ts: new Date(START + (hour + row / count) * HOUR).toISOString(),
      ...make(hour, row),
    }));
  });
}

/** Replays rows whose times are in `ts`. `settings` is a model's section of the config file. */
export async function backtestRows(reference, log, settings = {}, job = {}) {
  const result = await backtest(engine, {
    reference: writeScratch("reference.csv", toCsv(reference)),
    current: writeScratch("log.csv", toCsv(log)),
    settings: modelSchema.parse({ ...settings, columns: { timestamp: "ts", ...settings.columns } }),
    ...job,
  });
  /** One subject's finding in each window. */
  const series = (subject, detector = "drift") =>
    result.windows.map(({ findings }) =>
      findings.find((each) => each.subject === subject && each.detector === detector),
    );
  return { ...result, series };
}
