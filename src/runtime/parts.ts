import type { Baselines } from "../baselines/baselines.js";
import type { Logger } from "../common/log.js";
import { SECOND } from "../common/time.js";
import type { Config } from "../config/schema.js";
import type { RecordDecoder } from "../ingest/record-decoder.js";
import type { Plugins } from "../plugins/load.js";
import type { Store } from "../store/db/store.js";
import { savesSoFar } from "../store/repos/state.js";
import type { Evaluation } from "./judge-window.js";
import type { RuntimeMetrics } from "./metrics.js";
import type { ModelLocks } from "./model-locks.js";

export interface WatchParts {
  config: Config;
  store: Store;
  baselines: Baselines;
  plugins: Plugins;
  metrics: RuntimeMetrics;
  records: RecordDecoder;
  locks: ModelLocks;
  /** For the demo, which evaluates its own past. */
  ignoresLateRows?: boolean | undefined;
  log: Logger;
  /** Whether this process is the one that evaluates a model. */
  owns(model: string): boolean;
  onEvaluated?: ((evaluation: Evaluation) => void) | undefined;
}

const LOOK_ANYWAY_AFTER = 3 * SECOND;

/** No other process writes an embedded store, so an idle service need not keep asking it for news. */
export function onNews({ config }: WatchParts, work: () => Promise<void>): () => Promise<void> {
  if (config.storage.url !== undefined) return work;
  let last = { saves: -1, at: 0 };
  return async () => {
    const now = { saves: savesSoFar(), at: performance.now() };
    if (now.saves === last.saves && now.at - last.at < LOOK_ANYWAY_AFTER) return;
    await work();
    last = now;
  };
}
