import { HOUR } from "../../common/time.js";
import type { ModelConfig } from "../../config/model.js";
import type { Column } from "../../summary/column.js";
import { groupingsOf } from "../../summary/groups.js";
import type { Outcomes } from "../../summary/outcomes.js";
import type { OutcomePlan } from "../../summary/plan.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import { emptySummary, outcomesOf } from "../../summary/summary.js";
import type { Task } from "../../summary/task.js";
import { asEffectiveRows } from "../../summary/weights.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import { summarise, summariseSlices } from "../measure/summarise.js";
import { unversioned } from "../sources/slicing.js";
import { filtered, type RowSource } from "../sources/source.js";
import { labelColumns } from "./columns.js";
import { taskOf } from "./task.js";

const NO_ANSWERS = { kind: "none" } as const;

function blank(task: Task, settings: ModelConfig, columns: Column[] = []): OutcomeProfile {
  const groupings = groupingsOf(settings);
  const plan = { columns, task, ...(groupings.length > 0 && { groupings }) };
  return { plan, summary: emptySummary(), subject: settings.columns.label ?? "label", hours: new Map() };
}

/**
 * For a baseline without answers: the task that later rows show, with nothing to compare it with but the baseline's
 * labels, if those are `known`. Undefined when there are neither answers nor labels.
 */
export async function guessedOutcomes(
  database: Database,
  source: RowSource,
  settings: ModelConfig,
  { known, labelled }: { known: OutcomeProfile | undefined; labelled: boolean },
): Promise<OutcomeProfile | undefined> {
  const task = await taskOf(database, source, settings.performance);
  if (!task) return known ?? (labelled ? blank(NO_ANSWERS, settings) : undefined);
  const { outcomes: _, ...summary } = known?.summary ?? emptySummary();
  return { ...blank(task, settings, known?.plan.columns), summary };
}

async function byHour(
  database: Database,
  plan: OutcomePlan,
  source: RowSource,
): Promise<Map<number, Outcomes>> {
  const timed = filtered(unversioned(source), sql`${source.time} IS NOT NULL`);
  const hour = sql`positiveModulo(intDiv(assumeNotNull(${source.time}), ${HOUR}), 24)`;
  const slices = await summariseSlices(database, plan, timed, hour);
  return new Map(
    [...slices].map(([at, versions]) => [
      at,
      outcomesOf(asEffectiveRows(versions.get("") ?? emptySummary())),
    ]),
  );
}

/** A baseline's task and outcomes; undefined when it has neither answers nor labels. */
export async function profileOutcomes(
  database: Database,
  source: RowSource,
  settings: ModelConfig,
  rows: number,
): Promise<OutcomeProfile | undefined> {
  const { prediction, score, label, timestamp } = settings.columns;
  const task =
    (prediction ?? score) === undefined ? undefined : await taskOf(database, source, settings.performance);
  const judgesLabels = label !== undefined && (settings.performance.label_drift ?? task === undefined);
  const columns = judgesLabels ? await labelColumns(database, source, label, rows) : [];
  if (!task && columns.length === 0) return undefined;
  const profile = blank(task ?? NO_ANSWERS, settings, columns);
  const summary = await summarise(database, profile.plan, source);
  const hourly =
    task && timestamp !== undefined && (outcomesOf(summary).labelled > 0 || "groupings" in profile.plan);
  return {
    ...profile,
    summary,
    hours: hourly ? await byHour(database, profile.plan, source) : profile.hours,
  };
}
