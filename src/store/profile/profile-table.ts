import { chunks } from "../../common/collections.js";
import type { ColumnRoles, ModelConfig } from "../../config/model.js";
import { type BaselineSpread, buildGrid } from "../../stats/grid.js";
import type { CategoricalColumn, Column, ColumnName, NumericColumn } from "../../summary/column.js";
import type { Plan } from "../../summary/plan.js";
import type { Profile } from "../../summary/profile.js";
import { monitoredColumns } from "../../summary/roles.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import { valueCounts } from "../measure/categorical.js";
import { COLUMNS_PER_QUERY } from "../measure/measure.js";
import { planRules } from "../measure/rule-plan.js";
import { scanKeys, summarise } from "../measure/summarise.js";
import { inLocalTime } from "../sources/slicing.js";
import { type RowSource, tableSource } from "../sources/source.js";
import type { Table } from "../sources/table.js";
import { aggregateFields, holdsNumbers } from "./column-kinds.js";
import { deriveColumns } from "./derive-columns.js";
import { learnEffects } from "./effects.js";
import { fitEmbeddings } from "./embeddings.js";
import { profileOutcomes } from "./outcomes.js";
import { learnSeasonality } from "./seasonality.js";
import { spreadsOf } from "./spreads.js";
import { withStructure } from "./structure.js";

/** Rarer categories than these count as unseen, in the baseline too. */
const MAX_CATEGORIES = 10_000;

async function numericColumns(
  database: Database,
  source: RowSource,
  names: ColumnName[],
  rows: number,
): Promise<NumericColumn[]> {
  const spreads = await spreadsOf(database, source, names.map(source.field), rows);
  return names.map((name, index) => {
    const spread = spreads[index] as BaselineSpread;
    const grid = buildGrid({ ...spread, fine: name.role === "latency" });
    return { ...name, kind: "numeric", grid, deciles: [...spread.deciles] };
  });
}

async function categoricalColumns(
  database: Database,
  source: RowSource,
  names: ColumnName[],
): Promise<CategoricalColumn[]> {
  const columns: CategoricalColumn[] = [];
  for (const some of chunks(names, COLUMNS_PER_QUERY)) {
    const found = new Map(
      await database.tuples<[number, string[]]>(sql`
        SELECT place, arrayMap(pair -> pair.2, groupArraySorted(${MAX_CATEGORIES})((-n, value)))
        FROM (${valueCounts(source, some.map(source.field), scanKeys())})
        WHERE value != '' GROUP BY place`),
    );
    for (const [index, name] of some.entries()) {
      columns.push({ ...name, kind: "categorical", categories: found.get(index) ?? [] });
    }
  }
  return columns;
}

async function planColumns(database: Database, table: Table, settings: ModelConfig): Promise<Column[]> {
  const roles = settings.columns;
  const source = tableSource(table, roles);
  const names = monitoredColumns([...table.fields.keys()], roles).filter(
    ({ name, role }) => role !== "feature" || !Object.hasOwn(settings.metrics, name),
  );
  const inferred = await aggregateFields<number>(database, source, names.map(source.field), holdsNumbers);
  const numeric = names.filter(({ name, role }, index) => {
    if (role === "score" || role === "latency" || roles.numeric.includes(name)) return true;
    return !roles.categorical.includes(name) && Boolean(inferred[index]);
  });
  const categorical = names.filter((name) => !numeric.includes(name));
  const order = new Map(names.map(({ name }, index) => [name, index]));
  return [
    ...(await numericColumns(database, source, numeric, table.rows)),
    ...(await categoricalColumns(database, source, categorical)),
  ].sort((a, b) => (order.get(a.name) ?? 0) - (order.get(b.name) ?? 0));
}

async function withDerivedColumns(
  database: Database,
  source: RowSource,
  columns: Column[],
  table: { rows: number; roles: ColumnRoles },
): Promise<Column[]> {
  const categorical = columns.flatMap(({ kind, name, role }) =>
    kind === "categorical" ? { name, role } : [],
  );
  const derived = await deriveColumns(database, source, categorical, table);
  if (derived.size === 0) return columns;
  const numeric = await numericColumns(database, source, [...derived.values()].flat(), table.rows);
  return columns.flatMap((column): Column[] =>
    derived.has(column.name) ? numeric.filter((each) => each.derived?.from === column.name) : [column],
  );
}

/** The plan of a model that has no baseline: only what needs none is counted. */
export function blankPlan(settings: ModelConfig): Plan {
  const metrics = Object.keys(settings.metrics);
  return { columns: [], ...(metrics.length > 0 && { metrics }) };
}

/** Fixes each column's type and cells from a baseline's rows, and counts the baseline on them. */
export async function profileTable(
  database: Database,
  table: Table,
  settings: ModelConfig,
  /** For a baseline that was stored before lists, text and times were told from categories. */
  asWritten = false,
): Promise<Profile> {
  const roles = settings.columns;
  const zone = settings.time_zone;
  const source = tableSource(table, roles);
  const found = await planColumns(database, table, settings);
  const declared = roles.embeddings.filter((name) => table.fields.has(name));
  const guessable = found.filter(({ name }) => !roles.categorical.includes(name));
  const embeddings = await fitEmbeddings(database, source, declared, guessable);
  const written = found.filter(({ name }) => embeddings.every((each) => each.plan.name !== name));
  const columns = asWritten
    ? written
    : await withDerivedColumns(database, source, written, { rows: table.rows, roles });
  const plan: Plan = { ...blankPlan(settings), columns };
  plan.knownNames = [
    ...table.fields.keys(),
    ...Object.keys(settings.metrics),
    ...Object.values(roles).flatMap((names) => names ?? []),
  ];
  plan.rules = await planRules(database, source, written, settings.rules);
  const outcomes = await profileOutcomes(database, inLocalTime(source, zone), settings);
  const summary = await summarise(database, plan, source);
  const profile = { plan, summary, ...(zone && { zone }), ...(outcomes && { outcomes }) };
  const seasonality =
    roles.timestamp === undefined ? undefined : await learnSeasonality(database, source, profile);
  const effects = await learnEffects(database, source, profile);
  return withStructure(
    database,
    source,
    { ...profile, effects, ...(seasonality && { seasonality }) },
    embeddings,
    settings,
  );
}

/** The settings that a profile depends on. When they change, it is made afresh. */
export function profileInputs(settings: ModelConfig): unknown[] {
  const rules = Object.entries(settings.rules).map(([name, { expression }]) => [name, expression]);
  const { task, positive_class = null, threshold } = settings.performance;
  return [
    settings.columns,
    task,
    positive_class,
    settings.fairness.intersections,
    rules,
    settings.correlation.pairs,
    blankPlan(settings),
    settings.time_zone ?? null,
    ...(threshold === undefined ? [] : [threshold]),
  ];
}
