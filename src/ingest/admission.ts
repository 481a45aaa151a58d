import { own } from "../common/collections.js";
import { InputError } from "../common/errors.js";
import type { Privacy } from "../config/privacy.js";
import type { Config } from "../config/schema.js";
import { isPrivate } from "./privacy.js";
import type { SignatureInput, Signatures } from "./signature.js";

/** What the config says about whose events are taken, and in what form. */
export class Admission {
  #config: Config;
  /** Models that have sent events without being configured. */
  readonly #strangers: Set<string>;
  anyPrivate = false;
  /** By model. */
  signatures: ReadonlyMap<string, Signatures> = new Map();

  constructor(config: Config, known: Iterable<string>) {
    this.#config = config;
    this.#strangers = new Set([...known].filter((model) => !Object.hasOwn(config.models, model)));
    this.configure(config);
  }

  configure(config: Config): void {
    this.#config = config;
    this.anyPrivate = Object.values(config.models).some(({ privacy }) => isPrivate(privacy));
  }

  /** Bounds what a request id logged as the model's name can do to the fleet. */
  admit(model: string): void {
    if (Object.hasOwn(this.#config.models, model) || this.#strangers.has(model)) return;
    const { max_models } = this.#config.server;
    if (this.#strangers.size >= max_models) {
      throw new InputError(
        `a new model is past the limit of ${max_models} that are not configured (server.max_models)`,
      );
    }
    this.#strangers.add(model);
  }

  forget(model: string): void {
    this.#strangers.delete(model);
  }

  /** The models that are followed in MLflow. */
  get followedModels(): string[] {
    return Object.entries(this.#config.models).flatMap(([model, { mlflow }]) => (mlflow ? model : []));
  }

  /** The inputs that a version's events can be checked for. Private columns are changed or gone by then. */
  inputsOf(model: string, version: string): readonly SignatureInput[] {
    const inputs = this.signatures.get(model)?.get(version);
    if (!inputs) return [];
    const privacy = this.privacyOf(model);
    if (!privacy) return inputs;
    return inputs.filter(({ name }) => !privacy.drop.includes(name) && !privacy.hash.includes(name));
  }

  /** Whether a model's features are redacted or checked on the way in. */
  readsFeatures(model: string): boolean {
    return this.signatures.has(model) || this.privacyOf(model) !== undefined;
  }

  privacyOf(model: string): Privacy | undefined {
    const privacy = this.anyPrivate ? own(this.#config.models, model)?.privacy : undefined;
    return privacy && isPrivate(privacy) ? privacy : undefined;
  }
}
