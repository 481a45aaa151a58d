import { createHash, timingSafeEqual } from "node:crypto";
import { quoted } from "../common/text.js";
import type { Config } from "../config/schema.js";
import type { Scope } from "../config/server.js";
import { Problem } from "./problem.js";

export interface Caller {
  /** The token's name; null on a service without tokens. */
  name: string | null;
  scopes: readonly Scope[];
  team: string | null;
  /** The team's models; null for all. */
  models: readonly string[] | null;
}

/** What a route asks of its caller. */
export interface Requirement {
  method: string;
  scope: Scope | "public";
  /**
   * Says that the handler keeps a team's token to its own models. A route with `:model` in its path is
   * checked for it; any other is closed to such tokens unless it says this.
   */
  teams?: true;
  /** Opens it to the scope `logger`, whose tokens travel in URLs and end up in logs. */
  loggers?: true;
}

const NOBODY: Caller = { name: null, scopes: [], team: null, models: [] };
const ANYONE: Caller = { name: null, scopes: ["admin"], team: null, models: null };

const fingerprint = (secret: string): Buffer => createHash("sha256").update(secret).digest();

/** Basic is for senders such as Flagger and KServe, which can only be given a URL. The password is the token. */
function secretIn(authorization: string): string {
  const [, scheme = "", credentials = ""] = /^(\w+) +(\S+)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() === "bearer") return credentials;
  return scheme.toLowerCase() === "basic"
    ? Buffer.from(credentials, "base64")
        .toString()
        .replace(/^[^:]*:/, "")
    : "";
}

/** Gives the function that says who an Authorization header belongs to. */
export function identifier({ server, models }: Config): (authorization: string | undefined) => Caller {
  const known = Object.entries(server.tokens).map(([name, { token, scopes, team = null }]) => {
    const owned = Object.keys(models).filter((model) => models[model]?.team === team);
    return {
      print: fingerprint(token),
      caller: { name, scopes, team, models: team === null ? null : owned },
    };
  });
  return (authorization = "") => {
    if (known.length === 0) return ANYONE;
    const offered = fingerprint(secretIn(authorization));
    // Equal lengths, and no early exit: the time taken says nothing of any token.
    return known.filter(({ print }) => timingSafeEqual(print, offered))[0]?.caller ?? NOBODY;
  };
}

function allows(held: Scope, { scope, method, loggers }: Requirement): boolean {
  if (held === "logger") return loggers === true;
  if (held === scope || held === "admin") return true;
  // What pods may read, such as a model's route, anyone who reads may.
  const onlyReads = scope === "read" || (scope === "ingest" && method === "get");
  return onlyReads && held !== "ingest";
}

export function mayTouch({ models }: Caller, model: string): boolean {
  return models === null || models.includes(model);
}

export function assertMayTouch(caller: Caller, model: string): void {
  if (mayTouch(caller, model)) return;
  const what = model === "" ? "all models" : quoted(model);
  throw new Problem(
    403,
    `This token is limited to the models of the team ${quoted(caller.team ?? "")}, not ${what}.`,
  );
}

/** `model` is the one in the path, if any. */
export function authorise(caller: Caller, needs: Requirement, model: string | undefined): void {
  if (needs.scope === "public") return;
  if (caller === NOBODY)
    throw new Problem(401, "A valid token is needed: send `Authorization: Bearer TOKEN`.");
  if (!caller.scopes.some((held) => allows(held, needs)))
    throw new Problem(403, `This token lacks the scope "${needs.scope}".`);
  if (model !== undefined || !needs.teams) assertMayTouch(caller, model ?? "");
}

/** The models that a list may show: the one asked for, or all that the caller may see (undefined for all). */
export function visibleModels({ caller }: { caller: Caller }, model?: string): readonly string[] | undefined {
  if (model === undefined) return caller.models ?? undefined;
  assertMayTouch(caller, model);
  return [model];
}
