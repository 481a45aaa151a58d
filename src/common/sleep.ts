import { setTimeout as sleep } from "node:timers/promises";

/** Waits for `duration`. Ends early, and quietly, when `signal` aborts. */
export function sleepUnlessAborted(duration: number, signal: AbortSignal): Promise<void> {
  return sleep(Math.max(0, duration), undefined, { signal }).catch(() => undefined);
}
