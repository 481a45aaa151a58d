import { formatShare, plural } from "../common/text.js";
import { formatDuration, SECOND } from "../common/time.js";
import { meanOf } from "../stats/moments.js";
import type { Detector, Evidence } from "./detector.js";
import { type Measurement, reported } from "./signal.js";

/** The user states the limit outright, so no significance is asked of it. */
function measure({ current, settings }: Evidence): Measurement[] {
  const { rows } = current;
  return Object.entries(settings.freshness).map(([subject, { timestamp, max_age, tolerate, severity }]) => {
    const found = current.freshness?.get(subject);
    if (!found) {
      const reason = `${subject} has no age: that needs ${timestamp} and the time of prediction, and no row has both`;
      return reported({
        subject,
        status: "no_data",
        rows,
        reason,
        metrics: { stale_rate: null, mean_age_seconds: null, max_age_seconds: null },
      });
    }
    const { ages, stale } = found;
    // A value that does not say when it was computed is not known to be fresh.
    const undated = rows - ages.count;
    const share = (stale + undated) / rows;
    const how = `older than ${formatDuration(max_age)}${undated > 0 ? `, or has no ${timestamp},` : ""}`;
    return reported({
      subject,
      status: share > tolerate ? severity : "ok",
      rows,
      reason: `${subject} is ${how} in ${formatShare(share)} of ${plural(rows, "row")} (limit ${formatShare(tolerate)})`,
      metrics: {
        stale_rate: share,
        mean_age_seconds: meanOf(ages) / SECOND,
        max_age_seconds: ages.max / SECOND,
      },
    });
  });
}

/** Whether each feature's value is recent, by its own timestamp. */
export const freshness: Detector = { name: "freshness", scope: "version", concern: "feed", measure };
