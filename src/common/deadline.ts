/**
 * Runs `work` with a signal that aborts when `outer` does, or with a TimeoutError after `duration`.
 * On Node 20, an `AbortSignal.timeout` inside `AbortSignal.any` can be collected before it fires.
 */
export async function withDeadline<T>(
  duration: number,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const follow = (): void => controller.abort(outer?.reason);
  const timer = setTimeout(
    () => controller.abort(new DOMException("no answer in time", "TimeoutError")),
    duration,
  );
  if (outer?.aborted) follow();
  outer?.addEventListener("abort", follow);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener("abort", follow);
  }
}
