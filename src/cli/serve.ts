import { once } from "node:events";
import type { Command } from "commander";
import { stopSignal } from "./signals.js";

async function serve(options: { config: string; role?: string }): Promise<void> {
  const stopped = once(stopSignal(), "abort");
  const { loadConfig } = await import("../config/load.js");
  const config = loadConfig(options.config);
  const { createLogger } = await import("../common/log.js");
  const { startService } = await import("../server/service.js");
  const { parseRoles } = await import("../server/roles.js");
  const roles = options.role === undefined ? undefined : parseRoles(options.role);
  const log = createLogger(config.log.level);
  const service = await startService(config, { log, roles });
  await stopped;
  log.info("stopping");
  await service.stop();
  log.info("stopped");
}

export function addServeCommand(program: Command): void {
  program
    .command("serve")
    .description("run the service")
    .option("--config <file>", "the configuration", "driftwarden.yaml")
    .option("--role <roles>", "some of ingest, api and evaluate, comma-separated (default: all)")
    .action(serve);
}
