import type { Finding } from "../common/finding.js";
import { formatShare, plural, printable, quoted, truncate } from "../common/text.js";
import type { Detector, Evidence } from "./detector.js";
import { type Measurement, reported } from "./signal.js";

/** The user's own conditions. They state a limit outright, so no significance is asked of them. */
function measure({ baseline, current, settings }: Evidence): Measurement[] {
  const { rows } = current;
  return Object.entries(settings.rules).map(([name, { expression, severity, tolerate }]) => {
    const { broken = 0, undecided = 0, failures = [] } = current.rules?.get(name) ?? {};
    const [[failure] = []] = failures;
    const counted = rows > 0 && baseline.plan.rules !== undefined && (failure === undefined || broken > 0);
    const finding = (status: Finding["status"], reason: string): Measurement =>
      reported({
        subject: name,
        status,
        rows,
        reason: `Rule ${quoted(name)} (${truncate(printable(expression.trim()), 120)}) ${reason}`,
        metrics: {
          violations: counted ? broken : null,
          violation_rate: counted ? broken / rows : null,
          undecided_rate: counted ? undecided / rows : null,
        },
      });
    if (!baseline.plan.rules)
      return finding("no_data", "needs a baseline, which gives its columns their types");
    if (rows === 0) return finding("no_data", "has no rows to judge");
    const measured = `${plural(broken, "row")} of ${rows.toLocaleString("en-US")} (${formatShare(broken / rows)}, limit ${formatShare(tolerate)})`;
    if (broken / rows > tolerate) return finding(severity, `is broken by ${measured}`);
    if (failure !== undefined) return finding("no_data", `could not be evaluated on some row: ${failure}`);
    if (undecided === rows)
      return finding("no_data", "is NULL in every row: the values it needs are missing");
    return finding("ok", broken === 0 ? "holds" : `holds, but for ${measured}`);
  });
}

export const rules: Detector = { name: "rule", scope: "version", concern: "feed", measure };
