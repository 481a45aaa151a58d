import type { Finding } from "../common/finding.js";
import type { ColumnRoles } from "../config/model.js";
import type { ColumnGuess } from "../config/template.js";
import type { Database } from "../store/db/database.js";
import { columnFacts } from "../store/profile/column-facts.js";
import type { Table } from "../store/sources/table.js";
import { guessRoles } from "../summary/guess-roles.js";
import { monitoredColumns } from "../summary/roles.js";

const ANSWERS = ["prediction", "score", "label"] as const;
/** Only these are looked at, so that a wide file costs no more. An `x` shows that `y` is no label. */
const MAY_HAVE_ROLE =
  /pred|forecast|hat$|score|prob|confidence|label|target|outcome|actual|tru(e|th)|(sampl(e|ing)|row|case).?weights?$|^(x|y|class)$/i;

function flagFor(role: string, { column, as = column }: ColumnGuess): string {
  return `--${role} ${/^[\w.-]+$/.test(as) ? as : `'${as}'`}`;
}

function unjudged(detector: string, { column, as = column }: ColumnGuess, why: string): Finding {
  const reason = `${as} ${why}, or set the same in columns`;
  return { detector, subject: as, status: "no_data", rows: 0, reason, metrics: {} };
}

/**
 * Says so when a label or sample weights are watched as a feature, since a model that has stopped predicting its label
 * would pass. Roles are never taken unasked.
 */
export async function unnamedRoles(database: Database, table: Table, roles: ColumnRoles): Promise<Finding[]> {
  const features = monitoredColumns([...table.fields.keys()], roles).flatMap(({ name, role }) =>
    role === "feature" && MAY_HAVE_ROLE.test(name) ? name : [],
  );
  if (features.every((name) => /^x$/i.test(name))) return [];
  const fields = new Map([...table.fields].filter(([name]) => features.includes(name)));
  const guesses = guessRoles(await columnFacts(database, { ...table, fields }));
  const guessed = (role: (typeof ANSWERS)[number] | "weight"): ColumnGuess | undefined =>
    roles[role] === undefined ? guesses.find((guess) => guess.roles.includes(role)) : undefined;

  const findings: Finding[] = [];
  const [label, weight] = [guessed("label"), guessed("weight")];
  if (label) {
    const flags = ANSWERS.flatMap((role) => {
      const guess = guessed(role);
      return guess ? flagFor(role, guess) : [];
    });
    if (flags.length === 1 && (roles.prediction ?? roles.score) === undefined)
      flags.push("with --prediction or --score");
    const why = "looks like a label, but is watched as a feature, so performance is not judged";
    findings.push(unjudged("performance", label, `${why}. Give ${flags.join(" ")}`));
  }
  if (weight) {
    const why = "looks like sample weights, but every row counts once";
    findings.push(unjudged("weight", weight, `${why}. Give ${flagFor("weight", weight)}`));
  }
  return findings;
}
