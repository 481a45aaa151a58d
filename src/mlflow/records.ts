import type { SignatureInput } from "../ingest/signature.js";
import type { Kind, StateRecord } from "../store/repos/state.js";

/** A version that has held the followed alias or stage. */
export interface FollowedVersion extends StateRecord {
  /** The registered model's name. */
  name: string;
  version: string;
  /** The training run, and its experiment. */
  run: string;
  experiment: string;
  inputs: SignatureInput[];
  /** Whether its training data is the model's baseline. One version's is. */
  current: boolean;
  /** The run that production's metrics are logged to, once there is one. */
  metrics_run?: string | undefined;
}

export const FOLLOWED_VERSIONS: Kind<FollowedVersion> = { name: "mlflow_version", isOpen: () => true };

/** The latest webhook about a model. Any process may take it, and the model's evaluator then asks the registry. */
export interface RegistryEvent extends StateRecord {
  nonce: string;
}

export const REGISTRY_EVENTS: Kind<RegistryEvent> = { name: "mlflow_event", isOpen: () => true };
