import { rmSync } from "node:fs";
import type { EmbeddedEngine } from "../store/db/engine.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Runs `work` on a throwaway engine. Its files hold users' rows, so they are removed even on Ctrl-C. */
export async function withScratchEngine<T>(work: (engine: EmbeddedEngine) => Promise<T>): Promise<T> {
  // Loaded late, so that --help and bad arguments do not wait for the engine.
  const engine = (await import("../store/db/engine.js")).EmbeddedEngine.scratch();
  const interrupt = (signal: NodeJS.Signals): void => {
    try {
      rmSync(engine.path, { recursive: true, force: true, maxRetries: 3 });
    } finally {
      // Dying by the signal, unlike `process.exit`, does not wait for the running query.
      process.kill(process.pid, signal);
    }
  };
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    return await work(engine);
  } finally {
    await engine.close();
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
