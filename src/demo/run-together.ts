/** Runs tasks until `outer` aborts. If one fails before that, the rest are stopped and its error is thrown. */
export async function runTogether(
  outer: AbortSignal,
  tasks: ((signal: AbortSignal) => Promise<void>)[],
): Promise<void> {
  const failure = new AbortController();
  const signal = AbortSignal.any([outer, failure.signal]);
  await Promise.all(
    tasks.map((task) => task(signal).catch((error: unknown) => signal.aborted || failure.abort(error))),
  );
  failure.signal.throwIfAborted();
}
