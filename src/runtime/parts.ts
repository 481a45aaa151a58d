import type { Registry } from "prom-client";
import type { Baselines } from "../baselines/baselines.js";
import type { Logger } from "../common/log.js";
import type { Config } from "../config/schema.js";
import type { Plugins } from "../plugins/load.js";
import type { Store } from "../store/db/store.js";
import type { Evaluation } from "./evaluator.js";

export interface WatchParts {
  config: Config;
  store: Store;
  baselines: Baselines;
  plugins: Plugins;
  registry: Registry;
  log: Logger;
  /** Whether this process is the one that evaluates a model. */
  owns(model: string): boolean;
  onEvaluated?: ((evaluation: Evaluation) => void) | undefined;
}
