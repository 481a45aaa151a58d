import type { Finding } from "../common/finding.js";
import type { ColumnRoles } from "../config/model.js";
import type { Database } from "../store/db/database.js";
import { columnFacts } from "../store/profile/column-facts.js";
import type { Table } from "../store/sources/table.js";
import { guessRoles } from "../summary/guess-roles.js";
import { monitoredColumns } from "../summary/roles.js";

const ROLES = ["prediction", "score", "label"] as const;
/** Only these are looked at, so that a wide file costs no more. A lone `x` shows that `y` is no label. */
const MAY_ANSWER =
  /pred|forecast|hat$|score|prob|confidence|label|target|outcome|actual|tru(e|th)|^(x|y|class)$/i;

/**
 * Says so when a label beside a model's answers is watched as a feature, since a model that has stopped predicting
 * it would pass. Roles are never taken unasked.
 */
export async function unnamedRoles(database: Database, table: Table, roles: ColumnRoles): Promise<Finding[]> {
  if (roles.label !== undefined) return [];
  const features = monitoredColumns([...table.fields.keys()], roles).flatMap(({ name, role }) =>
    role === "feature" && MAY_ANSWER.test(name) ? name : [],
  );
  if (features.every((name) => /^[xy]$/i.test(name)) && features.length !== 1) return [];
  const fields = new Map([...table.fields].filter(([name]) => features.includes(name)));
  const guesses = guessRoles(await columnFacts(database, { ...table, fields }));
  const found = ROLES.flatMap((role) => {
    const guess = roles[role] === undefined ? guesses.find((each) => each.roles.includes(role)) : undefined;
    return guess ? { role, name: guess.as ?? guess.column } : [];
  });
  const label = found.find(({ role }) => role === "label");
  if (!label) return [];
  const isAnswered = found.length > 1 || (roles.prediction ?? roles.score) !== undefined;
  const flags = found.map(({ role, name }) => `--${role} ${/^[\w.-]+$/.test(name) ? name : `'${name}'`}`);
  const reason =
    `${label.name} looks like a label, but is watched as a feature, so performance is not judged. ` +
    `Give ${flags.join(" ")}${isAnswered ? "" : " with --prediction or --score"}, or set the same in columns`;
  return [{ detector: "performance", subject: label.name, status: "no_data", rows: 0, reason, metrics: {} }];
}
