import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE, SECOND } from "../common/time.js";
import { withProgress } from "./progress.js";
import { callService, type RemoteOptions, ServiceError } from "./remote.js";

/** The work goes on in the service, so little is lost by giving up. */
const PATIENCE = 2 * MINUTE;

/** Asks for an evaluation's state, under a progress bar, until it is over or has stood still for a while. */
export function follow<T extends { progress: number }>(
  options: RemoteOptions,
  path: string,
  first: T,
  isRunning: (state: T) => boolean,
): Promise<T> {
  return withProgress(async (report) => {
    let [state, movedAt] = [first, Date.now()];
    for (
      let wait = 100;
      isRunning(state) && Date.now() - movedAt < PATIENCE;
      wait = Math.min(SECOND, 1.5 * wait)
    ) {
      report?.("Evaluating", state.progress);
      await sleep(wait);
      const next = await callService<T>(options, path).catch((error: unknown) => {
        // A service that is restarting goes on from where it was.
        if (error instanceof ServiceError && [undefined, 429, 502, 503, 504].includes(error.status))
          return state;
        throw error;
      });
      if (next.progress !== state.progress) movedAt = Date.now();
      state = next;
    }
    return state;
  });
}

/** The model's page, on a range. */
export function pageOf({ url }: RemoteOptions, model: string, from: string, to: string): string {
  return `${url.replace(/\/$/, "")}/#/models/${encodeURIComponent(model)}?from=${from}&to=${to}`;
}
