import { FROM_PRODUCTION, settingsOf } from "../baselines/baselines.js";
import { floorTo, HOUR, type Span } from "../common/time.js";
import { JOBS, jobsOver } from "../evaluation/jobs.js";
import { listBaselines, saveBaseline } from "../store/repos/baselines.js";
import {
  conditionFor,
  heldBy,
  labelsFor,
  removeFromPeriod,
  removeMentions,
  removePayloads,
  removeProfile,
  removeSkewResults,
  strikeFromState,
  tracesOf,
} from "../store/repos/erasure.js";
import { removeEvents } from "../store/repos/removal.js";
import { changes, saveState } from "../store/repos/state.js";
import { type RemovalParts, removing } from "./parts.js";
import { type EraseRequest, payloadMatcher, wantedRows } from "./wanted-rows.js";

export interface Erased {
  /** Predictions. */
  erased: number;
  labels: number;
  dead_letters: number;
  /** Training files that hold a value that was named. They are the user's, and changing one would change every verdict. */
  kept_in: string[];
}

/** Takes the rows out of the baselines that are copies of production. Gives what each training file holds of `values`. */
async function clearBaselines(
  { store: { deletions }, baselines }: RemovalParts,
  model: string,
  times: string[],
  values: string[],
): Promise<Map<string, string[]>> {
  const held = new Map<string, string[]>();
  for (const baseline of await listBaselines(deletions.database, model)) {
    if (baseline.source.startsWith(FROM_PRODUCTION)) {
      const rows = await removeFromPeriod(deletions, baseline, times, values);
      if (rows === baseline.rows) continue;
      await removeProfile(deletions, baselines.keyOf(baseline));
      await saveBaseline(deletions.database, { ...baseline, rows });
    } else {
      const found = await heldBy(deletions.database, baseline, values);
      held.set(baseline.source, [...(held.get(baseline.source) ?? []), ...found]);
    }
  }
  return held;
}

function hoursIn(windows: readonly Span[]): number[] {
  return windows.flatMap(({ start, end }) => [floorTo(start, HOUR), floorTo(end - 1, HOUR)]);
}

/** Erases rows, their labels, and every copy of their values. The rows go last, so that asking again finishes it. */
export function eraseRows(
  parts: RemovalParts,
  model: string,
  request: EraseRequest,
  now: number,
): Promise<Erased> {
  const { deletions } = parts.store;
  const wanted = wantedRows(request, settingsOf(parts.config, model));
  const predictions = conditionFor(wanted);
  const named = [...(wanted.ids ?? []), ...wanted.values.flatMap(({ texts }) => texts)];
  return removing(parts, model, async () => {
    const { ids, own, times } = await tracesOf(deletions.database, model, predictions);
    const held = await clearBaselines(parts, model, times, [...new Set([...named, ...own])]);
    const inTraining = new Set([...held.values()].flat());
    // With one value named, no row that has it is left, even if its rows had expired before.
    const gone = new Set([...own, ...(wanted.values.length === 1 && !wanted.ids ? named : [])]);
    const values = [...gone].filter((value) => !inTraining.has(value));

    const dead_letters = await removePayloads(deletions, model, payloadMatcher(wanted, ids));
    await removeSkewResults(deletions, model, [...ids, ...(wanted.ids ?? []), ...values]);
    await strikeFromState(deletions, model, values);
    const windows = await removeMentions(deletions, model, values);
    const removed = await removeEvents(deletions, model, { predictions, labels: labelsFor(model, wanted) });

    const hours = [...new Set([...removed.hours, ...hoursIn(windows)])].sort((a, b) => a - b);
    const jobs = jobsOver(hours, { model, reason: "removal" }, now, now);
    await saveState(deletions.database, changes(JOBS, jobs));
    const asked = new Set(wanted.values.flatMap(({ texts }) => texts));
    const kept_in = [...held].flatMap(([source, found]) =>
      found.some((value) => asked.has(value)) ? source : [],
    );
    return { erased: removed.predictions, labels: removed.labels, dead_letters, kept_in };
  });
}
