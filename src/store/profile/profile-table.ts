import type { ModelConfig } from "../../config/model.js";
import type { Plan } from "../../summary/plan.js";
import type { Profile } from "../../summary/profile.js";
import type { Database } from "../db/database.js";
import { planRules } from "../measure/rule-plan.js";
import { summarise } from "../measure/summarise.js";
import { inLocalTime } from "../sources/slicing.js";
import { tableSource } from "../sources/source.js";
import type { Table } from "../sources/table.js";
import { planColumns } from "./columns.js";
import { learnEffects } from "./effects.js";
import { fitEmbeddings } from "./embeddings.js";
import { learnLossModel } from "./loss-model.js";
import { profileOutcomes } from "./outcomes.js";
import { learnSeasonality } from "./seasonality.js";
import { withStructure } from "./structure.js";
import { watchedColumns } from "./watched-columns.js";

/** The plan of a model that has no baseline: only what needs none is counted. */
export function blankPlan(settings: ModelConfig): Plan {
  const metrics = Object.keys(settings.metrics);
  const freshness = Object.entries(settings.freshness).map(([name, { timestamp, max_age }]) => ({
    name,
    timestamp,
    maxAge: max_age,
  }));
  return { columns: [], ...(metrics.length > 0 && { metrics }), ...(freshness.length > 0 && { freshness }) };
}

/** Fixes each column's type and cells from a baseline's rows, and counts the baseline on them. */
export async function profileTable(
  database: Database,
  table: Table,
  settings: ModelConfig,
  /** For a baseline that was stored before lists, text, times, counters and codes were recognised. */
  asWritten = false,
): Promise<Profile> {
  const roles = settings.columns;
  const zone = settings.time_zone;
  const source = tableSource(table, roles);
  const found = await planColumns(database, table, settings, asWritten);
  const declared = roles.embeddings.filter((name) => table.fields.has(name));
  const guessable = found.filter(({ name }) => !roles.categorical.includes(name));
  const embeddings = await fitEmbeddings(database, source, declared, guessable);
  const written = found.filter(({ name }) => embeddings.every((each) => each.plan.name !== name));
  const outcomes = await profileOutcomes(database, inLocalTime(source, zone), settings, table.rows);
  const watched = asWritten
    ? { columns: written }
    : await watchedColumns(database, table, written, { settings, task: outcomes?.plan.task });
  const plan: Plan = { ...blankPlan(settings), ...watched };
  plan.knownNames = [
    ...table.fields.keys(),
    ...Object.keys(settings.metrics),
    ...Object.values(settings.freshness).map(({ timestamp }) => timestamp),
    ...Object.values(roles).flatMap((names) => names ?? []),
  ];
  plan.rules = await planRules(database, source, written, settings.rules);
  const summary = await summarise(database, plan, source);
  const profile = { plan, summary, ...(zone && { zone }), ...(outcomes && { outcomes }) };
  const seasonality =
    roles.timestamp === undefined ? undefined : await learnSeasonality(database, source, profile);
  const effects = await learnEffects(database, source, profile);
  const lossModel = await learnLossModel(database, source, profile);
  return withStructure(
    database,
    source,
    { ...profile, effects, lossModel, ...(seasonality && { seasonality }) },
    embeddings,
    settings,
  );
}

const TASK_SETTINGS = [
  "task",
  "positive_class",
  "threshold",
  "classes",
  "value",
  "k",
  "unclicked",
  "catalogue_size",
  "season",
  "label_drift",
] as const;

/** The settings that a profile depends on. When they change, it is made afresh. */
export function profileInputs(settings: ModelConfig): unknown[] {
  const rules = Object.entries(settings.rules).map(([name, { expression }]) => [name, expression]);
  return [
    settings.columns,
    JSON.stringify(TASK_SETTINGS.map((key) => settings.performance[key])),
    settings.drift.bins,
    settings.fairness.intersections,
    rules,
    settings.correlation.pairs,
    blankPlan(settings),
    settings.time_zone ?? null,
  ];
}
