import { sum } from "../common/collections.js";
import type { BatchConfig } from "../config/batch.js";
import type { Run } from "../evaluation/runs.js";
import type { Deletions } from "../store/db/deletions.js";
import { eventsDuring } from "../store/repos/labels.js";
import { removeDuring } from "../store/repos/removal.js";
import { burstsOfRun, EVENT_KEYS, replacedBursts } from "../store/sources/bursts.js";

/** Removes the rows of a run that a re-run has replaced, and describes what is left. A re-run is never late itself. */
export async function settleRun(
  deletions: Deletions,
  model: string,
  run: Run,
  { settle, grace }: BatchConfig,
): Promise<{ rows: number; first: number | undefined; replaced: boolean }> {
  const { source } = eventsDuring(model, run);
  const bursts = await burstsOfRun(deletions.database, source, settle);
  const replaced = await replacedBursts(deletions.database, source, bursts, {
    keys: EVENT_KEYS,
    since: run.due - grace,
  });
  if (replaced.length > 0) await removeDuring(deletions, model, replaced);
  const kept = bursts.filter((burst) => !replaced.includes(burst));
  return { rows: sum(kept.map(({ rows }) => rows)), first: bursts[0]?.start, replaced: replaced.length > 0 };
}
