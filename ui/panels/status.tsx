import type { VNode } from "preact";
import { describeWarmUp } from "../../src/common/calibration-text.js";
import type { FleetRow } from "../../src/views/types.js";

type Tone = "ok" | "warning" | "critical" | "failed" | "unknown" | "active";

/** Each tone has its own shape, so that colour is never the only sign. */
const SHAPES: Record<Tone, string> = {
  ok: "M6 .5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM5.3 8.7 2.8 6.2l1-1 1.5 1.5 2.9-2.9 1 1z",
  warning: "M6 .4 12 11.2H0zM5.3 4.5v3.3h1.4V4.5zm0 4.2V10h1.4V8.7z",
  critical: "M6-.3 12.3 6 6 12.3-.3 6zM5.3 3v3.8h1.4V3zm0 4.7V9h1.4V7.7z",
  failed: "M.5.5h11v11H.5zM4 3 3 4l2 2-2 2 1 1 2-2 2 2 1-1-2-2 2-2-1-1-2 2z",
  unknown: "M6 .5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zm0 1.4a4.1 4.1 0 1 1 0 8.2 4.1 4.1 0 0 1 0-8.2z",
  active: "M6 .5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM5.3 2.8v3.9h3.4V5.4H6.6V2.8z",
};

const STATES = {
  ok: ["ok", "OK"],
  warning: ["warning", "Warning"],
  critical: ["critical", "Critical"],
  no_data: ["unknown", "No data"],
  not_evaluated: ["unknown", "Not evaluated"],
  healthy: ["ok", "Healthy"],
  degrading: ["warning", "Degrading"],
  unhealthy: ["critical", "Unhealthy"],
  failed: ["failed", "Failed"],
  resolved: ["ok", "Resolved"],
  proposed: ["active", "Awaiting approval"],
  starting: ["active", "Starting"],
  taken: ["ok", "Taken"],
  succeeded: ["ok", "Succeeded"],
  refused: ["unknown", "Refused"],
  rejected: ["unknown", "Rejected"],
  expired: ["unknown", "Expired"],
  pass: ["ok", "Passing"],
  fail: ["failed", "Failing"],
  inconclusive: ["active", "Undecided"],
} as const satisfies Record<string, [Tone, string]>;

type State = keyof typeof STATES;

export const wordFor = (state: State): string => STATES[state][1];

export function WarmUpTag({ calibration }: Pick<FleetRow, "calibration">): VNode | null {
  if (!calibration?.warming_up) return null;
  return (
    <span class="tag" title={describeWarmUp(calibration)}>
      Warming up
    </span>
  );
}

/** `labelled` is for an icon that has no word beside it. */
export function StatusIcon({ of, labelled = false }: { of: State; labelled?: boolean }): VNode {
  const [tone, word] = STATES[of];
  return (
    <svg class={`icon tone-${tone}`} viewBox="0 0 12 12" role="img" aria-hidden={!labelled} aria-label={word}>
      <path fill-rule="evenodd" d={SHAPES[tone]} />
    </svg>
  );
}

export function Badge({ of, children }: { of: State; children?: string }): VNode {
  return (
    <span class={`badge tone-${STATES[of][0]}`}>
      <StatusIcon of={of} />
      {children ?? wordFor(of)}
    </span>
  );
}
