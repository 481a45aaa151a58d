import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import type { Config } from "../config/schema.js";
import { ROUTES } from "./app.js";
import type { Route } from "./route.js";
import { probeRoutes } from "./routes/probes.js";

export const ROLES = ["ingest", "api", "evaluate"] as const;
export type Role = (typeof ROLES)[number];

/** Reads `ingest,api`, or `all`. */
export function parseRoles(list: string): Set<Role> {
  const roles = list.split(",").flatMap((name) => {
    const named = ROLES.filter((role) => [role, "all"].includes(name.trim()));
    if (named.length > 0) return named;
    throw new InputError(`--role takes ${ROLES.join(", ")} or all, not ${quoted(name)}.`);
  });
  return new Set(roles);
}

export function checkRoles(roles: ReadonlySet<Role>, config: Config): void {
  if (roles.size === ROLES.length || config.storage.url !== undefined) return;
  throw new InputError(
    `--role ${[...roles].join(",")} needs storage.url: only one process can open the embedded store, ` +
      "so that process must take every role.",
  );
}

export function routesOf(roles: ReadonlySet<Role>): Route[] {
  return ROUTES.filter(
    (route) => probeRoutes.includes(route) || roles.has(route.scope === "ingest" ? "ingest" : "api"),
  );
}
