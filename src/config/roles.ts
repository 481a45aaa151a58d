import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { rolesClash } from "./checks.js";
import type { ColumnRoles } from "./model.js";

type GivenRoles = Partial<ColumnRoles>;

function pairsOf(roles: GivenRoles): { role: string; name: string }[] {
  return Object.entries(roles).flatMap(([role, names]) =>
    [names ?? []].flat().map((name) => ({ role, name })),
  );
}

/** Holds roles from flags or a query to the config's rule. `spell` gives a role as the user wrote it. */
export function assertRolesAgree(given: GivenRoles, spell: (role: string) => string = String): void {
  const pairs = pairsOf(given);
  for (const { role, name } of pairs) {
    const other = pairs.find((each) => each.name === name && rolesClash(role, each.role));
    if (!other) continue;
    throw new InputError(
      `The column ${quoted(name)} cannot be both ${spell(role)} and ${spell(other.role)}. Keep one role.`,
    );
  }
}

/** A given role replaces the configured one, and takes its column out of any role that it cannot share. */
export function overrideRoles(configured: ColumnRoles, given: GivenRoles): ColumnRoles {
  const pairs = pairsOf(given);
  const kept = Object.entries(configured).map(([role, names]) => {
    const stays = (name: string | undefined): boolean =>
      !pairs.some((each) => each.name === name && rolesClash(role, each.role));
    if (Array.isArray(names)) return [role, names.filter(stays)];
    return [role, stays(names) ? names : undefined];
  });
  return { ...Object.fromEntries(kept), ...given };
}
