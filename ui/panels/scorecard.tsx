import type { VNode } from "preact";
import { SECOND } from "../../src/common/time.js";
import { type Format, percent, roughly, shown } from "../format.js";
import type { Scorecard } from "../records.js";
import { Facts } from "./parts.js";

const duration: Format = (seconds) => roughly(seconds * SECOND);
/** Rounded down, so that only a clean record reads 100%. */
const nines: Format = (share) => `${Math.floor(share * 1e5) / 1e3}%`;
const outOf = (part: number, whole: number): string => (whole === 0 ? "–" : `${part} of ${whole}`);

function Precision({ precision, real, judged }: Scorecard["feedback"]): VNode {
  return (
    <>
      {shown(precision, percent)} {judged > 0 && <span class="muted small">{outOf(real, judged)} real</span>}
    </>
  );
}

export function ScorecardFacts({
  scorecard: { availability, incidents, feedback, responses, releases },
}: {
  scorecard: Scorecard;
}): VNode {
  return (
    <Facts
      large
      facts={[
        ["Availability", shown(availability, nines)],
        ["Incidents", incidents.count],
        ["Precision by feedback", <Precision key="precision" {...feedback} />],
        ["Mean time to detect", shown(incidents.mean_seconds_to_detect, duration)],
        ["Mean time to recover", shown(incidents.mean_seconds_to_recover, duration)],
        ["Responses automated", outOf(responses.automated, responses.count)],
        ["Releases", releases.count],
        ["Rolled back", outOf(releases.rolled_back, releases.count)],
      ]}
    />
  );
}
