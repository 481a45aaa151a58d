import { SHAPE_WORDS } from "../common/calibration-text.js";
import { groupBy } from "../common/collections.js";
import type { Finding } from "../common/finding.js";
import { plural } from "../common/text.js";

type Windows = readonly { findings: Finding[] }[];

/** Why a replay's flagged windows may outnumber its alerts, and which detectors failed. */
export function replayNotes(windows: Windows): string[] {
  const counted = (test: (finding: Finding) => boolean, what: string): string[] => {
    const count = windows.filter(({ findings }) => findings.some(test)).length;
    return count === 0 ? [] : [`${plural(count, "window")} ${what}.`];
  };
  const failed = windows.flatMap(({ findings }) => findings.filter(({ error }) => error !== undefined));
  return [
    ...[...groupBy(failed, ({ detector }) => detector)].flatMap(([name, [first]]) =>
      counted(
        ({ detector, error }) => detector === name && error !== undefined,
        `could not be judged in full, because the ${name} detector failed: ${first?.error}`,
      ),
    ),
    ...counted(({ shape }) => shape === "bad_day", `showed a bad day: ${SHAPE_WORDS.bad_day.meaning}`),
    ...counted(
      ({ warming_up }) => warming_up === true,
      "had a finding that rested on too little history to page or act on",
    ),
  ];
}
