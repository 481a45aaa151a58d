import { HOUR, SECOND } from "../../common/time.js";
import { BURST_GAP, guessSchedule } from "../../summary/guess-schedule.js";
import type { Database } from "../db/database.js";
import { burstsIn } from "../sources/bursts.js";
import { inLocalTime } from "../sources/slicing.js";
import type { RowSource } from "../sources/source.js";

/** The cron schedule, in a zone, of rows that came in regular runs. Times that are rounded to the hour show none. */
export async function scheduleOf(
  database: Database,
  source: RowSource,
  zone: string | undefined,
): Promise<string | undefined> {
  const bursts = await burstsIn(database, inLocalTime(source, zone), BURST_GAP);
  const areRounded = bursts.every(({ start, end }) => start % HOUR === 0 && end - start === SECOND);
  return areRounded ? undefined : guessSchedule(bursts);
}
