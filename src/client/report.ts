/** Tells the user of a problem. Never throws. */
export type ErrorHandler = (problem: string, cause?: unknown) => void;

export function reporter(onError: ((error: Error) => unknown) | undefined): ErrorHandler {
  let reporting = false;
  return (problem, cause) => {
    // A callback that logs an event could otherwise call itself for ever.
    if (!onError || reporting) return;
    reporting = true;
    try {
      const error = cause === undefined ? new Error(problem) : new Error(explain(problem, cause), { cause });
      Promise.resolve(onError(error)).catch(() => {});
    } catch {
      // There is nobody left to tell.
    } finally {
      reporting = false;
    }
  };
}

function explain(problem: string, cause: unknown): string {
  try {
    const { message, code } = cause as NodeJS.ErrnoException;
    return `${problem}: ${message || code || String(cause)}`;
  } catch {
    return problem;
  }
}
