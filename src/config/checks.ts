import { validateDetailed } from "node-cron";
import { z } from "zod";
import { suggestion } from "../common/suggest.js";
import { quoted } from "../common/text.js";
import { isRecord } from "./shape.js";

type Report = (path: PropertyKey[], message: string) => void;

/**
 * A check across a section's keys. It runs even when other keys are bad, so that all problems are
 * listed at once, and so cannot trust their types.
 */
function acrossKeys(
  check: (section: Record<string, unknown>, report: Report) => void,
): z.core.$ZodCheck<unknown> {
  return z.superRefine(
    (section, context) => {
      if (isRecord(section))
        check(section, (path, message) => context.addIssue({ code: "custom", path, message }));
    },
    { when: () => true },
  );
}

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

export const routesNameChannels = acrossKeys(({ channels, routes }, report) => {
  if (!isRecord(channels)) return;
  const names = Object.keys(channels);
  for (const [index, route] of listOf(routes).entries()) {
    for (const [place, name] of listOf(isRecord(route) && route.to).entries()) {
      if (typeof name !== "string" || names.includes(name)) continue;
      const fix = names.length > 0 ? suggestion(name, names) : "Define it under channels.";
      report(["routes", index, "to", place], `there is no such channel. ${fix}`);
    }
  }
});

/** A slip in a team's name would lose its alerts without a sound. */
export const routesNameTeams = acrossKeys(({ models, routes, server }, report) => {
  const owners = Object.values(isRecord(models) ? models : {}).map((model) => isRecord(model) && model.team);
  const teams = [...new Set(owners.filter((team) => typeof team === "string"))];
  for (const [index, route] of listOf(routes).entries()) {
    for (const [place, name] of listOf(isRecord(route) && route.teams).entries()) {
      if (typeof name !== "string" || teams.includes(name)) continue;
      report(["routes", index, "teams", place], `no model has this team. ${suggestion(name, teams)}`);
    }
  }
  const { tokens, oidc } = isRecord(server) ? server : ({} as Record<string, unknown>);
  const holders = [
    [["tokens"], tokens],
    [["oidc", "groups"], isRecord(oidc) && oidc.groups],
  ] as const;
  for (const [path, grants] of holders) {
    for (const [name, grant] of Object.entries(isRecord(grants) ? grants : {})) {
      const team = isRecord(grant) ? grant.team : undefined;
      if (typeof team !== "string" || teams.includes(team)) continue;
      report(["server", ...path, name, "team"], `no model has this team. ${suggestion(team, teams)}`);
    }
  }
});

export const limitsInOrder = acrossKeys(({ warning, critical }, report) => {
  if (typeof warning === "number" && typeof critical === "number" && critical > 0 && warning > critical) {
    report(["warning"], "is above the critical limit, defaults included. Lower it, or raise critical.");
  }
});

/** A column has at most one role from each group. An id may also be the time, or have a declared type. */
const EXCLUSIVE_ROLES = [
  ["timestamp", "version", "prediction", "score", "label", "latency", "error", "ignore"],
  ["id", "version", "prediction", "score", "label", "latency", "error", "ignore"],
  ["weight", "series", "target_time", "horizon", "prediction", "score", "label", "ignore"],
  ["protected", "ignore"],
  ["segments", "ignore"],
  ["embeddings", "ignore"],
  ["categorical", "numeric", "embeddings", "counters"],
];

/** Whether one column cannot have both of these roles. */
export function rolesClash(one: string, other: string): boolean {
  return one !== other && EXCLUSIVE_ROLES.some((group) => group.includes(one) && group.includes(other));
}

export const rolesAgree = acrossKeys((columns, report) => {
  const reported = new Set<string>();
  for (const group of EXCLUSIVE_ROLES) {
    const holders = new Map<string, string>();
    for (const role of group) {
      for (const [index, name] of [columns[role]].flat().entries()) {
        if (typeof name !== "string") continue;
        const first = holders.get(name) ?? role;
        holders.set(name, first);
        if (first === role || reported.has(name)) continue;
        reported.add(name);
        const path = Array.isArray(columns[role]) ? [role, index] : [role];
        report(path, `the column ${quoted(name)} cannot be both ${first} and ${role}. Keep one role.`);
      }
    }
  }
});

/** Events carry these outside their features, where nothing is redacted. */
const STORED_AS_THEY_COME = [
  "timestamp",
  "id",
  "version",
  "prediction",
  "score",
  "label",
  "latency",
  "error",
  "weight",
  "series",
  "target_time",
  "horizon",
];
const UNFIT_ROLES = {
  drop: [...STORED_AS_THEY_COME, "protected", "segments"],
  hash: [...STORED_AS_THEY_COME, "numeric", "embeddings"],
};

/** The private columns that have a role which they cannot fill. */
export function privacyFaults(privacy: unknown, roles: unknown): { path: PropertyKey[]; message: string }[] {
  if (!isRecord(privacy) || !isRecord(roles)) return [];
  return Object.entries(UNFIT_ROLES).flatMap(([way, unfit]) =>
    listOf(privacy[way]).flatMap((name, index) => {
      const role = unfit.find((each) => [roles[each]].flat().includes(name));
      if (role === undefined || typeof name !== "string") return [];
      const why = STORED_AS_THEY_COME.includes(role) ? "is stored as it comes" : "needs its values";
      const message = `the column ${quoted(name)} cannot be in privacy.${way}: its role, ${role}, ${why}.`;
      return [{ path: ["privacy", way, index], message }];
    }),
  );
}

export const privacyFitsRoles = acrossKeys(({ privacy, columns }, report) => {
  for (const { path, message } of privacyFaults(privacy, columns)) report(path, message);
});

function cronFault(expression: string): string | undefined {
  // node-cron expands a range before checking it, so a huge one would exhaust memory.
  if (/\d{3}/.test(expression)) return "a number is too large";
  const [error] = validateDetailed(expression).errors;
  if (!error) return undefined;
  if (error.field === "expression") return "it needs five or six fields";
  return `check the ${error.field.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)}`;
}

export const validCron = z.superRefine((expression: string, context) => {
  const fault = cronFault(expression);
  if (fault === undefined) return;
  const message = `is not a cron schedule: ${fault}. For every five minutes, write "*/5 * * * *".`;
  context.addIssue({ code: "custom", message });
});
