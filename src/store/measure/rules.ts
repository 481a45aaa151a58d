import type { PlannedRule } from "../../summary/plan.js";
import type { RuleSummary } from "../../summary/summary.js";
import { raw, sql } from "../db/sql.js";
import type { Scan } from "./measure.js";
import { causeOf, isAboutStatement, RULE_KEYS, ruleRows } from "./rule-plan.js";

type Key = [slice: number, version: string];

/** When a rule throws, the slices are halved until those with the offending rows stand alone. */
async function countRule(scan: Scan, rule: PlannedRule, only?: Key[]): Promise<void> {
  const { database, source, keys } = scan;
  const record = (key: Key, counts: RuleSummary): void => {
    const summary = scan.summaryAt(...key);
    summary.rules = (summary.rules ?? new Map()).set(rule.name, counts);
  };
  const names = only?.map((key) => key.join(":"));
  const chosen = names && sql`has(${names}, concat(toString(slice), ':', served_by))`;
  try {
    const rows = await database.tuples<[Key, number, number]>(sql`
      SELECT key, countIf(holds = 0), countIf(holds IS NULL)
      FROM (SELECT ${RULE_KEYS} AS key, \`rule:holds\` AS holds
        FROM (SELECT ${RULE_KEYS}, (${raw(rule.expression)}) AS \`rule:holds\`
          FROM (${ruleRows(rule, source, keys, chosen)})))
      GROUP BY key`);
    for (const [key, broken, undecided] of rows) record(key, { broken, undecided, failures: new Map() });
  } catch (error) {
    if (!isAboutStatement(error)) throw error;
    const all =
      only ??
      (await database.tuples<Key>(sql`SELECT DISTINCT ${keys} FROM ${source.from} WHERE ${source.where}`));
    if (all.length > 1) {
      await countRule(scan, rule, all.slice(0, all.length >> 1));
      await countRule(scan, rule, all.slice(all.length >> 1));
    } else {
      for (const key of all)
        record(key, { broken: 0, undecided: 0, failures: new Map([[causeOf(error), 1]]) });
    }
  }
}

/** A query for each rule, so that one that throws spoils no other. */
export async function measureRules(scan: Scan): Promise<void> {
  for (const rule of scan.plan.rules ?? []) await countRule(scan, rule);
}
