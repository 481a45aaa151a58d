export interface Repeating {
  /** Waits for a run in progress. */
  stop(): Promise<void>;
}

/** Runs `work` on a timer, never twice at once. A failure is reported once, until a run succeeds again. */
export function repeat(
  every: number,
  work: () => Promise<void>,
  onError: (error: unknown) => void,
): Repeating {
  let running: Promise<void> | undefined;
  let failing = false;
  const runOnce = async (): Promise<void> => {
    try {
      await work();
      failing = false;
    } catch (error) {
      if (!failing) onError(error);
      failing = true;
    }
    running = undefined;
  };
  const timer = setInterval(() => {
    running ??= runOnce();
  }, every);
  return {
    async stop() {
      clearInterval(timer);
      await running;
    },
  };
}
