import type { Span } from "../../common/time.js";
import type { Ledger } from "../ledger.js";
import { PARTS_OF_WINDOW } from "../situation.js";
import { stands } from "./cause.js";
import type { Problem } from "./diagnosis.js";

/** Records when each open incident's rows were corrupt. They count as such until they are seen to be sound. */
export function trackCorruption(
  ledger: Ledger,
  window: Span,
  placed: ReadonlyMap<string, readonly Problem[]>,
): void {
  const { delay, window: length } = ledger.setting.settings;
  // A break can begin or end in the edge of a window that it was too brief to flag.
  const edge = Math.round(length / PARTS_OF_WINDOW);
  for (const { id, causes = [], broken, began_at } of ledger.openIncidents) {
    const corrupt = (placed.get(id) ?? []).filter((each) => each.corrupt);
    const unresolved = causes.some(
      (cause) => stands(cause) && cause.diagnosis === "upstream_data" && cause.clear_since === null,
    );
    if (corrupt.length === 0 && !(unresolved && broken)) continue;
    const firstSeen = Math.min(...corrupt.map(({ alert }) => alert.created_at));
    const start = broken?.start ?? Math.max(began_at, firstSeen - delay - length) - edge;
    ledger.updateIncident(id, { broken: { start, end: window.end + edge } });
  }
}
