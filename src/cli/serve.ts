import { once } from "node:events";
import { statSync } from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import type { Config } from "../config/schema.js";
import type { Service } from "../server/service.js";
import { stopSignal } from "./signals.js";
import { contentOf, watchFile } from "./watch-file.js";

interface Options {
  config: string;
  role?: string;
  port?: number;
}

function toPort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("Use a number from 0 to 65535.");
  return Number(text);
}

async function serve(options: Options): Promise<void> {
  const stopped = once(stopSignal(), "abort");
  let starting: Promise<Service> | undefined;
  const reload = async (): Promise<void> => (await starting?.catch(() => undefined))?.reload(read);
  // First, since the signal would otherwise end a service that is still starting.
  process.on("SIGHUP", reload);
  const { loadConfig } = await import("../config/load.js");
  const read = (): Config => {
    const config = loadConfig(options.config);
    return { ...config, server: { ...config.server, port: options.port ?? config.server.port } };
  };
  // A pipe can be read only once.
  const isFile = statSync(options.config, { throwIfNoEntry: false })?.isFile();
  const content = isFile ? await contentOf(options.config) : undefined;
  const config = read();
  const { createLogger } = await import("../common/log.js");
  const { startService } = await import("../server/service.js");
  const { parseRoles } = await import("../server/roles.js");
  const roles = options.role === undefined ? undefined : parseRoles(options.role);
  const log = createLogger(config.log.level);
  starting = startService(config, { log, roles });
  const service = await starting;
  const watching = content === undefined ? undefined : watchFile(options.config, content, reload);
  await stopped;
  log.info("stopping");
  await watching?.stop();
  await service.stop();
  log.info("stopped");
}

export function addServeCommand(program: Command): void {
  program
    .command("serve")
    .description("run the service; it reloads its configuration on SIGHUP, or when the file changes")
    .option("--config <file>", "the configuration", "driftwarden.yaml")
    .option("--port <number>", "the port, in place of server.port; 0 picks a free one", toPort)
    .option("--role <roles>", "some of ingest, api and evaluate, comma-separated (default: all)")
    .action(serve);
}
