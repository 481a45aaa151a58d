/** Below this, nobody minds, and memory that is kept is quicker to use again. */
const UNREMARKABLE_BYTES = 2 ** 30;
const GROWTH_BYTES = 2 ** 27;

/** The least that the process has held since the last release. */
let settled = 0;

/**
 * The embedded engine keeps what it frees for some ten seconds, in a pool for each thread. A run of
 * large statements would so seem to need several times what any of them does.
 */
export async function releaseFreedMemory(run: (statement: string) => Promise<unknown>): Promise<void> {
  const held = process.memoryUsage.rss();
  settled = Math.min(settled, held);
  if (held < Math.max(UNREMARKABLE_BYTES, settled + GROWTH_BYTES)) return;
  // Not every build of the engine has this allocator.
  await run("SYSTEM JEMALLOC PURGE").catch(() => undefined);
  settled = process.memoryUsage.rss();
}
