import type { Baselines } from "../baselines/baselines.js";
import { forgetCalibrations } from "../baselines/stored-calibration.js";
import type { Config } from "../config/schema.js";
import type { ModelLocks } from "../runtime/model-locks.js";
import type { Store } from "../store/db/store.js";

export interface RemovalParts {
  config: Config;
  store: Store;
  baselines: Baselines;
  locks: ModelLocks;
}

/** Does a removal while the model is not being evaluated, and then drops what memory holds of its rows. */
export function removing<T>(
  { locks, baselines }: RemovalParts,
  model: string,
  work: () => Promise<T>,
): Promise<T> {
  return locks.removing(model, () =>
    work().finally(() => {
      baselines.forget(model);
      forgetCalibrations(baselines, model);
    }),
  );
}
