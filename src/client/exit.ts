const hooks = new Set<() => void>();

function runHooks(): void {
  for (const hook of hooks) hook();
}

/**
 * Runs `hook` whenever the process has nothing left to do, and returns a function that cancels it.
 * All clients share one listener, because Node warns about more than ten.
 */
export function beforeExit(hook: () => void): () => void {
  if (hooks.size === 0) process.on("beforeExit", runHooks);
  hooks.add(hook);
  return () => {
    if (hooks.delete(hook) && hooks.size === 0) process.off("beforeExit", runHooks);
  };
}
