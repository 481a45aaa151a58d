import type { RequestListener } from "node:http";
import { configuredEntries } from "../audit/baselines.js";
import { auditChanges } from "../audit/changes.js";
import { Baselines } from "../baselines/baselines.js";
import { registerConfigured } from "../baselines/configured.js";
import type { Config } from "../config/schema.js";
import { openChannel } from "../plugins/channels.js";
import { loadPlugins, type Plugins } from "../plugins/load.js";
import { openTargets } from "../responder/targets/targets.js";
import { listBaselines } from "../store/repos/baselines.js";
import { saveState } from "../store/repos/state.js";
import { createApp } from "./app.js";
import { type Role, routesOf } from "./roles.js";
import type { Context } from "./route.js";

/** The parts of the service that outlive a reload. */
export type LastingParts = Omit<Context, "config" | "baselines" | "baselineProblems"> & {
  roles: ReadonlySet<Role>;
};

/** The parts that are made anew for each configuration. */
export interface ConfiguredParts {
  config: Config;
  plugins: Plugins;
  baselines: Baselines;
  app: RequestListener;
}

/** Loads the plugins, and throws an InputError if the config names a channel or an action that none of them has. */
export async function pluginsFor(config: Config, roles: ReadonlySet<Role>): Promise<Plugins> {
  if (!roles.has("evaluate")) return loadPlugins([]);
  const plugins = await loadPlugins(config.plugins);
  for (const channel of Object.values(config.channels)) openChannel(channel, plugins);
  openTargets(config, plugins);
  return plugins;
}

/** Does all that can refuse a configuration, and starts nothing. */
export async function configure(
  lasting: LastingParts,
  config: Config,
  plugins: Plugins,
): Promise<ConfiguredParts> {
  const { store, roles, log } = lasting;
  const baselines = new Baselines(store, config);
  let baselineProblems = new Map<string, string>();
  if (roles.has("evaluate")) {
    const before = await listBaselines(store.uploads);
    baselineProblems = await registerConfigured(store.uploads, baselines, config, log);
    await saveState(
      store.uploads,
      auditChanges(configuredEntries(before, await listBaselines(store.uploads))),
    );
  }
  const app = createApp({ ...lasting, config, baselines, baselineProblems }, routesOf(roles));
  return { config, plugins, baselines, app };
}
