import { InputError, messageOf } from "../../common/errors.js";
import { suggestion } from "../../common/suggest.js";
import { printable, quoted, truncate } from "../../common/text.js";
import type { ModelConfig } from "../../config/model.js";
import { namesIn } from "../../config/rules.js";
import type { Column } from "../../summary/column.js";
import type { PlannedRule } from "../../summary/plan.js";
import type { Database } from "../db/database.js";
import { identifier, join, raw, type Sql, sql } from "../db/sql.js";
import { category, spellings } from "../sources/category.js";
import type { RowSource } from "../sources/source.js";
import type { Field } from "../sources/table.js";

/** A rule that cannot run. Unlike an unusable baseline, it stops the service from starting. */
export class RuleError extends InputError {}

/** A column as rules see it: a number, a Bool, or text in the baseline's spelling. Missing is NULL. */
function typed(column: Column, { text, number }: Field): Sql {
  if (column.kind === "numeric") return number;
  const { categories } = column;
  if (categories.length === 0 || categories.length > 2) return sql`nullIf(${category(text)}, '')`;
  const known = [...spellings(categories)];
  const label = sql`transform(${category(text)}, ${known.map(([spelling]) => spelling)},
    ${known.map(([, place]) => categories[place] ?? "")})`;
  if (!categories.every((name) => name === "true" || name === "false")) return sql`nullIf(${label}, '')`;
  return sql`CAST(multiIf(${label} = 'true', 1, ${label} = 'false', 0, NULL), 'Nullable(Bool)')`;
}

/**
 * Rows with a rule's columns under their own names, and `keys` as the tuple `rule:keys`. They are
 * named in a step of their own, so that a feature called `numbers` or `slice` hides nothing.
 */
export function ruleRows({ inputs }: PlannedRule, source: RowSource, keys: Sql, only: Sql = sql`1`): Sql {
  const alias = (index: number): Sql => identifier(`rule:${index}`);
  const values = inputs.map(
    (column, index) => sql`${typed(column, source.field(column))} AS ${alias(index)}`,
  );
  const named = inputs.map(({ name }, index) => sql`${alias(index)} AS ${identifier(name)}`);
  return sql`
    SELECT ${join([RULE_KEYS, ...named])} FROM (
      SELECT ${join([sql`(slice, served_by) AS ${RULE_KEYS}`, ...inputs.map((_, index) => alias(index))])}
      FROM (SELECT ${join([keys, ...values])} FROM ${source.from} WHERE ${source.where} AND ${only}))`;
}

export const RULE_KEYS = identifier("rule:keys");

/** ClickHouse's name for an error; '' for one from elsewhere. */
function typeOf(error: unknown): string {
  return error instanceof Error && "type" in error && typeof error.type === "string" ? error.type : "";
}

/** Whether the engine objects to a statement or its rows, rather than being out of reach or resources. */
export function isAboutStatement(error: unknown): boolean {
  return !/^$|MEMORY|TIMEOUT|CANCELLED|ABORTED|SPACE|TOO_MANY_SIMULT/.test(typeOf(error));
}

/** The engine's complaint, without the statement that it quotes. */
export function causeOf(error: unknown): string {
  const [cause = ""] = messageOf(error).split(
    /[.:]? (?:[Ii]n scope|in query|while executing|Expected one of)|\n/,
  );
  return truncate(
    printable(
      cause
        .replace(/failed at position \d+ /, "")
        .trim()
        .replace(/\.$/, ""),
    ),
    200,
  );
}

function adviceOn(cause: string, columns: readonly Column[]): string {
  const unknown = /identifier [`'](.+)[`']/.exec(cause)?.[1];
  const names = columns.map(({ name }) => name);
  if (unknown !== undefined)
    return `${quoted(unknown)} is not a monitored column. ${suggestion(unknown, names)}`;
  return /(Aggregate|Window) function/i.test(cause)
    ? "it has an aggregate or window function, and a rule sees one row at a time."
    : `${cause}.`;
}

/** The engine finds some mismatches only once it has a row. Errors that are the row's own doing are let pass. */
async function tryOnRow(database: Database, expression: Sql, rows: Sql): Promise<void> {
  await database.tuples(sql`SELECT ${expression} FROM (${rows} LIMIT 1)`).catch((error: unknown) => {
    if (
      !isAboutStatement(error) ||
      /COMMON_TYPE|TYPE_MISMATCH|ILLEGAL_(TYPE|COLUMN)|REGEXP/.test(typeOf(error))
    )
      throw error;
  });
}

/** Has the engine analyse a rule against a baseline's types. */
async function problemWith(
  database: Database,
  rule: PlannedRule,
  rows: Sql,
  columns: readonly Column[],
): Promise<string | undefined> {
  const expression = raw(`(${rule.expression})`);
  try {
    await database.tuples(sql`SELECT formatQuery(${`SELECT ${rule.expression}`})`);
    const [[, type = ""] = []] = await database.tuples<string[]>(
      sql`DESCRIBE (SELECT ${expression} FROM (${rows}) WHERE NOT ignore(${expression}))`,
    );
    await tryOnRow(database, expression, rows);
    return /\b(UInt8|Bool)\)*$/.test(type) && !/Array|Tuple|Map/.test(type)
      ? undefined
      : `it gives ${type}, not true or false.`;
  } catch (error) {
    if (!isAboutStatement(error)) throw error;
    return adviceOn(causeOf(error), columns);
  }
}

/** Binds the config's rules to a baseline's columns, or says which of them cannot run and why. */
export async function planRules(
  database: Database,
  source: RowSource,
  columns: readonly Column[],
  rules: ModelConfig["rules"],
): Promise<PlannedRule[]> {
  const planned = Object.entries(rules).map(([name, { expression }]) => {
    const names = namesIn(expression);
    return { name, expression, inputs: columns.filter((column) => names.has(column.name)) };
  });
  const problems: string[] = [];
  for (const rule of planned) {
    const rows = ruleRows(rule, source, sql`0 AS slice, '' AS served_by`);
    const problem = await problemWith(database, rule, rows, columns);
    if (problem) problems.push(`The rule ${quoted(rule.name)} cannot be used: ${problem}`.trim());
  }
  if (problems.length > 0) throw new RuleError(problems.join("\n"));
  return planned;
}
