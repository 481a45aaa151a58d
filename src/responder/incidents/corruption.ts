import type { Span } from "../../common/time.js";
import { PARTS_OF_WINDOW } from "../evaluated-window.js";
import type { StateDraft } from "../state.js";
import { isActive } from "./cause.js";
import type { Problem } from "./diagnosis.js";

/** Records when each open incident's rows were corrupt. They count as such until they are seen to be sound. */
export function trackCorruption(
  draft: StateDraft,
  window: Span,
  placed: ReadonlyMap<string, readonly Problem[]>,
): void {
  const { delay, window: length } = draft.context.settings;
  // A break can begin or end in the edge of a window that it was too brief to flag.
  const edge = Math.round(length / PARTS_OF_WINDOW);
  for (const { id, causes = [], broken, began_at } of draft.openIncidents) {
    const corrupt = (placed.get(id) ?? []).filter((each) => each.corrupt);
    const unresolved = causes.some(
      (cause) => isActive(cause) && cause.diagnosis === "upstream_data" && cause.clear_since === null,
    );
    if (corrupt.length === 0 && !(unresolved && broken)) continue;
    const firstSeen = Math.min(...corrupt.map(({ alert }) => alert.created_at));
    const start = broken?.start ?? Math.max(began_at, firstSeen - delay - length) - edge;
    draft.updateIncident(id, { broken: { start, end: window.end + edge } });
  }
}
