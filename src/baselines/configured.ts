import { InputError, messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import type { Config } from "../config/schema.js";
import { StoreUnavailable } from "../store/db/unavailable.js";
import { RuleError } from "../store/measure/rule-plan.js";
import type { Baselines } from "./baselines.js";

function inModel(model: string, error: RuleError): InputError {
  return new InputError(`In models.${model}.rules:\n${error.message}`);
}

/**
 * Registers the baselines that the config names, and returns each model's problem. One bad file does
 * not keep the other models from being watched; if all are bad, there is nothing to start for.
 */
export async function registerConfigured(
  baselines: Baselines,
  config: Config,
  stored: ReadonlySet<string>,
  log: Logger,
): Promise<Map<string, string>> {
  const problems = new Map<string, string>();
  for (const [model, settings] of Object.entries(config.models)) {
    for (const [version, { baseline: path }] of [
      ["", { baseline: settings.sources.baseline ?? settings.baseline }] as const,
      ...Object.entries(settings.versions),
    ]) {
      if (path === undefined) continue;
      try {
        const { notes } = await baselines.register(
          { model, version, path, origin: "config", roles: {} },
          Date.now(),
        );
        for (const note of notes) log.warn({ model, version }, note);
      } catch (error) {
        if (error instanceof RuleError) throw inModel(model, error);
        // The file is not at fault, and a restart will do better.
        if (error instanceof StoreUnavailable) throw error;
        problems.set(model, `The baseline of ${model} cannot be used: ${messageOf(error)}`);
        log.error({ model, version, error: messageOf(error) }, "cannot register the baseline");
      }
    }
    await baselines.checkRules(model).catch((error: unknown) => {
      throw error instanceof RuleError ? inModel(model, error) : error;
    });
  }
  const lost = [...problems.keys()].filter((model) => !stored.has(model));
  if (lost.length > 0 && lost.length === Object.keys(config.models).length) {
    throw new InputError([...problems.values()].join("\n"));
  }
  return problems;
}
