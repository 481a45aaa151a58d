import { CronExpressionParser } from "cron-parser";
import { z } from "zod";
import { floorTo, formatDuration, HOUR, MINUTE, SECOND } from "../common/time.js";
import { validCron } from "./checks.js";
import { duration } from "./values.js";

/** Enough runs to meet the shortest gap of any schedule that a person would write. */
const RUNS_LOOKED_AT = 100;
/** A run's window begins this share of its length before the run is due, for one that starts early. */
export const EARLY_SHARE = 1 / 4;

/** Runs' windows begin and end on multiples of this. */
export function unitOf(window: number): number {
  return [HOUR, MINUTE].find((unit) => EARLY_SHARE * window >= unit) ?? SECOND;
}

/** The shortest time between two runs. In UTC, so that a change of the clocks does not count. */
function windowOf(schedule: string): number {
  const runs = CronExpressionParser.parse(schedule, { currentDate: 0, tz: "UTC" }).take(RUNS_LOOKED_AT);
  const times = runs.map((run) => run.getTime());
  const gap = Math.min(...times.slice(1).map((time, index) => time - (times[index] as number)));
  return floorTo(gap, unitOf(gap));
}

export const batchSchema = z
  .strictObject({
    schedule: z.string().check(validCron).describe("Cron, in the model's `time_zone`: when each run is due."),
    grace: duration
      .optional()
      .describe("How long after that a run may begin. Default: 1h, or less for frequent runs."),
    settle: duration
      .optional()
      .describe(
        "A run is complete once no row has come for this long. Default: 5m, or less for frequent runs.",
      ),
  })
  .transform(({ schedule, grace, settle }, context) => {
    let window = Number.NaN;
    try {
      window = windowOf(schedule);
    } catch {
      // Told below.
    }
    if (!Number.isFinite(window)) {
      context.addIssue({
        code: "custom",
        path: ["schedule"],
        message: "never comes round. Check its days and months.",
      });
      return z.NEVER;
    }
    const longest = floorTo(window / 2, SECOND);
    for (const [key, given = 0] of Object.entries({ grace, settle })) {
      const message = `would reach into the next run. Use at most ${formatDuration(longest)}.`;
      if (given > longest) context.addIssue({ code: "custom", path: [key], message });
    }
    return {
      schedule,
      window,
      grace: grace ?? Math.min(HOUR, floorTo(window / 4, SECOND)),
      settle: settle ?? Math.min(5 * MINUTE, floorTo(window / 10, SECOND)),
    };
  });

export type BatchConfig = z.output<typeof batchSchema>;
