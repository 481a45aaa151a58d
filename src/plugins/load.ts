import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { InputError, messageOf } from "../common/errors.js";
import { suggestion } from "../common/suggest.js";
import { quoted } from "../common/text.js";
import { isRecord } from "../config/shape.js";
import type { PluginAction, PluginChannel, PluginDetector } from "./types.js";

export interface Plugins {
  detectors: Map<string, PluginDetector>;
  channels: Map<string, PluginChannel>;
  actions: Map<string, PluginAction>;
}

async function defaultExport(path: string): Promise<Record<string, unknown>> {
  if (!existsSync(path)) throw new Error("there is no such file.");
  const { default: plugin } = (await import(pathToFileURL(path).href)) as { default?: unknown };
  if (isRecord(plugin) && Object.keys(plugin).length > 0) return plugin;
  throw new Error("its default export must be an object with detectors, channels or actions.");
}

function add(sections: Map<string, Map<string, unknown>>, section: string, members: unknown): void {
  const known = sections.get(section);
  if (!known) throw new Error(`${quoted(section)} is unknown. ${suggestion(section, [...sections.keys()])}`);
  if (!isRecord(members)) throw new Error(`${section} must be an object of functions, by name.`);
  for (const [name, member] of Object.entries(members)) {
    if (!/^[\w-]{1,64}$/.test(name))
      throw new Error(`${quoted(name)} cannot be a name. Use up to 64 letters, digits, _ and -.`);
    if (typeof member !== "function") throw new Error(`${section}.${name} is not a function.`);
    if (known.has(name)) throw new Error(`${section}.${name} is already defined by an earlier plugin.`);
    known.set(name, member);
  }
}

/** Imports the configured modules. One that is unusable stops the command: half a monitor is not one. */
export async function loadPlugins(paths: readonly string[]): Promise<Plugins> {
  const plugins: Plugins = { detectors: new Map(), channels: new Map(), actions: new Map() };
  const sections = new Map<string, Map<string, unknown>>(Object.entries(plugins));
  for (const path of new Set(paths)) {
    try {
      for (const [section, members] of Object.entries(await defaultExport(path)))
        add(sections, section, members);
    } catch (error) {
      throw new InputError(`Cannot load the plugin ${path}: ${messageOf(error)}`);
    }
  }
  return plugins;
}
