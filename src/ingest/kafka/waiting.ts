import { SECOND } from "../../common/time.js";

/** Settles as `work` does, or with undefined once `signal` aborts. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    if (signal.aborted) giveUp();
    signal.addEventListener("abort", giveUp);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", giveUp));
  });
}

/** The wait after a number of failures in a row, spread so that processes do not return together. */
export function backoff(failures: number): number {
  return Math.min(5 * SECOND, 100 * 2 ** failures) * (0.5 + Math.random() / 2);
}
