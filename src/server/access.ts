import { createHash, timingSafeEqual } from "node:crypto";
import { own } from "../common/collections.js";
import { quoted } from "../common/text.js";
import type { Config } from "../config/schema.js";
import type { Scope } from "../config/server.js";
import { isOpenToAll } from "../config/server.js";
import { sessionIn } from "./oidc/session.js";
import { Problem } from "./problem.js";

export interface Caller {
  /** The token's or the person's name; null on a service without tokens. */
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

/** A person's groups, as far as they bear on one request. Reading everything does not widen where they may act. */
function combined(grants: readonly Caller[], needs: Requirement): Caller {
  const fitting = grants.filter(({ scopes }) => scopes.some((held) => allows(held, needs)));
  const used = fitting.length > 0 ? fitting : grants;
  const [first] = used;
  if (!first) return NOBODY;
  const isLimited = used.every(({ team }) => team !== null);
  return {
    name: first.name,
    scopes: [...new Set(used.flatMap(({ scopes }) => scopes))],
    team: isLimited ? [...new Set(used.map(({ team }) => team))].join(", ") : null,
    models: isLimited ? used.flatMap(({ models }) => models ?? []) : null,
  };
}

/** Gives the function that says who an Authorization header belongs to. */
export function identifier({
  server,
  models,
}: Config): (authorization: string | undefined, needs: Requirement, now: number) => Caller {
  const callerOf = (
    name: string,
    { scopes, team }: { scopes: Scope[]; team?: string | undefined },
  ): Caller => ({
    name,
    scopes,
    team: team ?? null,
    models: team === undefined ? null : Object.keys(models).filter((model) => models[model]?.team === team),
  });
  const known = Object.entries(server.tokens).map(([name, grant]) => ({
    print: fingerprint(grant.token),
    caller: callerOf(name, grant),
  }));
  const { oidc } = server;
  return (authorization = "", needs, now) => {
    if (isOpenToAll(server)) return ANYONE;
    const secret = secretIn(authorization);
    const session = oidc && sessionIn(secret, oidc.session_key, now);
    if (oidc && session) {
      const grants = session.groups.flatMap((group) => own(oidc.groups, group) ?? []);
      return combined(
        grants.map((grant) => callerOf(session.name, grant)),
        needs,
      );
    }
    const offered = fingerprint(secret);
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
