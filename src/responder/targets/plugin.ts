import { InputError } from "../../common/errors.js";
import { suggestion } from "../../common/suggest.js";
import { quoted } from "../../common/text.js";
import type { PluginConfig } from "../../config/action-targets.js";
import { pluginFailure } from "../../plugins/channels.js";
import type { Plugins } from "../../plugins/load.js";
import type { Target } from "./target.js";

export function pluginTarget({ name, options }: PluginConfig, { actions }: Plugins): Target {
  const act = actions.get(name);
  if (!act)
    throw new InputError(`No plugin has an action ${quoted(name)}. ${suggestion(name, [...actions.keys()])}`);
  return {
    name: `The plugin ${name}`,
    async send({ action: { id, type, model, reason, to }, payload }, signal) {
      const request = { id, type, model, reason, ...(to !== null && { version: to }), payload };
      try {
        await act(structuredClone(request), { options, signal });
        return undefined;
      } catch (error) {
        throw pluginFailure(error, options);
      }
    },
  };
}
