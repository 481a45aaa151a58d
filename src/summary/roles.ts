import { InputError } from "../common/errors.js";
import { suggestion } from "../common/suggest.js";
import { quoted } from "../common/text.js";
import type { ColumnRoles } from "../config/model.js";
import type { ColumnName } from "./column.js";

/** The default: how a nested `attributions` object is read. */
export const ATTRIBUTION_PREFIX = "attributions.";

const MEASURED_ROLES = ["prediction", "score", "latency"] as const;

/** A column's key among the parts of a role, or undefined if it is none of them. */
function keyUnder(role: string, name: string): string | undefined {
  // `p*` would take `price` too. These keep their whole names, since `10` alone would be a class.
  if (role.endsWith("#")) {
    const letters = role.slice(0, -1);
    return name.startsWith(letters) && /^\d+(\.\d+)?$/.test(name.slice(letters.length)) ? name : undefined;
  }
  const prefix = role.endsWith("*") ? role.slice(0, -1) : `${role}.`;
  return name.startsWith(prefix) ? name.slice(prefix.length) : undefined;
}

/** The class whose probability a column holds: `score.cat`, as a nested object is read, or `proba_cat` under `proba_*`. */
export function classOfColumn(name: string, { score }: ColumnRoles): string | undefined {
  return score === undefined || name === score ? undefined : keyUnder(score, name);
}

/** The columns that an answer is spread over, each with its key: `label.price`, or `y_price` under `y_*`. */
export function partsOfRole(
  header: readonly string[],
  role: string | undefined,
): [name: string, key: string][] {
  if (role === undefined || header.includes(role)) return [];
  return header.flatMap((name) => {
    const key = keyUnder(role, name);
    return key === undefined ? [] : [[name, key]];
  });
}

/** Whether a finding's subject is one of the model's answers, or a number derived from one. */
export function isOutput(subject: string, roles: ColumnRoles): boolean {
  const named = [roles.prediction, roles.score].some(
    (role) => role !== undefined && (subject === role || subject.startsWith(`${role} (`)),
  );
  return named || classOfColumn(subject, roles) !== undefined;
}

/** The feature whose attribution a column holds. */
export function featureOfAttribution(
  name: string,
  { attributions = ATTRIBUTION_PREFIX }: ColumnRoles,
): string | undefined {
  return name.startsWith(attributions) ? name.slice(attributions.length) : undefined;
}

/** What events call the embedding in a column: a nested `embeddings` object is read into dotted names. */
export function embeddingKey(name: string): string {
  return name.replace(/^embeddings\./, "");
}

/** Whether a value, perhaps cut short, is written as a list of numbers. */
export function looksLikeVector(text: string): boolean {
  return /^\[\s*-?\d[\d\s.,eE+-]*\]?$/.test(text);
}

/** The columns whose distributions are tracked: all but the ignored ones and the bookkeeping. */
export function monitoredColumns(header: readonly string[], roles: ColumnRoles): ColumnName[] {
  const leftOut = new Set([
    roles.timestamp,
    roles.id,
    roles.version,
    roles.label,
    roles.error,
    roles.weight,
    roles.series,
    roles.target_time,
    roles.horizon,
    ...[roles.prediction, roles.label].flatMap((role) => partsOfRole(header, role).map(([name]) => name)),
    ...roles.ignore,
    ...roles.embeddings,
  ]);
  return header
    .filter((name) => !leftOut.has(name) && classOfColumn(name, roles) === undefined)
    .filter((name) => featureOfAttribution(name, roles) === undefined)
    .map((name) => ({ name, role: MEASURED_ROLES.find((role) => roles[role] === name) ?? "feature" }));
}

/** One message for each role that names a column not in `header`. */
export function unknownRoles(header: readonly string[], roles: ColumnRoles): string[] {
  return Object.entries(roles).flatMap(([role, names]) =>
    [names ?? []]
      .flat()
      .filter((name) => !header.includes(name))
      .filter((prefix) => role !== "attributions" || !header.some((name) => name.startsWith(prefix)))
      .filter(
        (name) => !["score", "prediction", "label"].includes(role) || partsOfRole(header, name).length === 0,
      )
      .map(
        (name) => `There is no column ${quoted(name)} for the role "${role}". ${suggestion(name, header)}`,
      ),
  );
}

export function assertUsableBaseline(
  name: string,
  rows: number,
  header: readonly string[],
  roles: ColumnRoles,
): void {
  if (rows === 0) throw new InputError(`${name} has no rows, so it cannot be a baseline.`);
  if (
    monitoredColumns(header, roles).length + partsOfRole(header, roles.prediction).length === 0 &&
    !roles.embeddings.some((each) => header.includes(each))
  ) {
    throw new InputError(`${name} has no column left to monitor: each is ignored or has another role.`);
  }
}
