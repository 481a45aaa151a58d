/** Aborts on SIGTERM or Ctrl-C. A second signal ends the process at once, as it would by default. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const onSignal = (): void => {
    process.off("SIGTERM", onSignal).off("SIGINT", onSignal);
    controller.abort();
  };
  process.on("SIGTERM", onSignal).on("SIGINT", onSignal);
  return controller.signal;
}
