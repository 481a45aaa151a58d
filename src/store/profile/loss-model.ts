import { fitAdditive } from "../../stats/additive.js";
import { coarseColumn } from "../../summary/coarse.js";
import type { LossModel, Profile } from "../../summary/profile.js";
import type { Database } from "../db/database.js";
import { join, sql } from "../db/sql.js";
import { binOfRow } from "../measure/coarse.js";
import type { RowSource } from "../sources/source.js";

const [BINS, MAX_COLUMNS] = [10, 50];
const ROWS = { least: 200, most: 20_000 };
/** Inputs that explain less of the error than this give an estimate that would never move. */
const MIN_EXPLAINED = 0.02;

/** Learns a regression's error from its inputs and its prediction. Undefined where they say nothing of it. */
export async function learnLossModel(
  database: Database,
  source: RowSource,
  { plan, summary, outcomes }: Profile,
): Promise<LossModel | undefined> {
  const task = outcomes?.plan.task;
  if (task?.kind !== "regression" || task.outputs) return undefined;
  const columns = plan.columns
    .filter(({ role }) => role === "prediction" || role === "feature")
    .sort((a, b) => Number(b.role === "prediction") - Number(a.role === "prediction"))
    .slice(0, MAX_COLUMNS)
    .map((column) => coarseColumn(column, summary, BINS));
  if (columns.length === 0) return undefined;
  const { prediction, label } = source.answers;
  const rows = await database.tuples<number[]>(sql`
    SELECT abs(${prediction.number} - ${label.number}) AS miss, ${join(columns.map((column) => binOfRow(source, column)))}
    FROM ${source.from} WHERE ${source.where} AND miss < 1e100 ORDER BY ${source.rowHash} LIMIT ${ROWS.most}`);
  if (rows.length < ROWS.least) return undefined;
  const inputs = columns.map(({ bins }, place) => ({
    size: bins.length + 1,
    bins: rows.map((row) => row[place + 1] ?? 0),
  }));
  const [absolute, squared] = [1, 2].map((power) =>
    fitAdditive(
      inputs,
      rows.map(([miss = 0]) => miss ** power),
    ),
  );
  if (!absolute || !squared || !(absolute.explained >= MIN_EXPLAINED)) return undefined;
  return { columns: columns.map(({ name, bins }) => ({ name, bins })), absolute, squared };
}
