import type { ModelConfig } from "../../config/model.js";
import type { Column, ColumnName, Derivation } from "../../summary/column.js";
import { derivedColumns } from "../../summary/content.js";
import { areCompactDates, areEpochTimes } from "../../summary/guess-roles.js";
import type { Plan } from "../../summary/plan.js";
import { partsOfRole } from "../../summary/roles.js";
import type { Task } from "../../summary/task.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import { type RowSource, tableSource } from "../sources/source.js";
import type { Table } from "../sources/table.js";
import { numericColumns } from "./columns.js";
import { counterDerivation, findCounters } from "./counters.js";
import { deriveColumns, listDerivations } from "./derive-columns.js";

/** With more classes or outputs than this, they are not watched one by one. */
const MAX_PARTS = 20;

async function predictionDerivations(
  database: Database,
  source: RowSource,
  from: string,
  task: Task | undefined,
): Promise<Derivation[]> {
  if (task?.kind === "multilabel")
    return listDerivations(database, source, { name: from, role: "prediction" });
  if (task?.kind === "ranking") return [{ from, measure: "items" }];
  const outputs = (task?.kind === "regression" && task.outputs) || [];
  if (outputs.length === 0) return [];
  return [
    { from, measure: typeof outputs[0]?.key === "number" ? "mean" : "items" },
    ...outputs.slice(0, MAX_PARTS).map(({ key }) => ({ from, measure: "output", key }) as const),
  ];
}

/** The top probability, and each class's. Of two classes, one says all. */
async function scoreColumns(
  database: Database,
  source: RowSource,
  table: Table,
  from: string,
  task: Task | undefined,
): Promise<ColumnName[]> {
  const [[keys] = [[]]] = await database.tuples<[string[]]>(
    sql`SELECT arraySort(groupUniqArrayArray(${MAX_PARTS + 1})(${source.answers.classes})) FROM ${source.from} WHERE ${source.where}`,
  );
  if (keys.length === 0) return [];
  const areQuantiles = task?.kind === "regression";
  const watched = keys.length > MAX_PARTS ? [] : keys.length === 2 && !areQuantiles ? keys.slice(1) : keys;
  const written = new Map(partsOfRole([...table.fields.keys()], from).map(([name, key]) => [key, name]));
  const positions = task && "positions" in task ? task.positions : undefined;
  return [
    ...(areQuantiles ? [] : derivedColumns("score", [{ from, measure: "top" }])),
    ...watched.map((key): ColumnName => {
      const name = written.get(key) ?? `${from} (${positions?.[Number(key)] ?? key})`;
      return { name, role: "score", derived: { from, measure: "probability", key } };
    }),
  ];
}

function whyUnwatched({ derived }: ColumnName, isTimed: boolean): string | undefined {
  if (derived?.measure === "age" && !isTimed)
    return "it holds dates. Name the time of prediction in columns.timestamp (--timestamp), and other dates are watched by their age";
  if (derived && "vocabulary" in derived && derived.vocabulary.every((word) => word === ""))
    return "too little recurs in the baseline to tell what is new. Give a longer baseline";
  return undefined;
}

/** The columns as they are watched: those whose own values would say nothing give way to numbers derived from them. */
export async function watchedColumns(
  database: Database,
  table: Table,
  columns: Column[],
  { settings, task }: { settings: ModelConfig; task: Task | undefined },
): Promise<Pick<Plan, "columns" | "unwatched">> {
  const { columns: roles } = settings;
  const [source, { rows }] = [tableSource(table, roles), table];
  const names = (wanted: (column: Column) => boolean): ColumnName[] =>
    columns.filter(wanted).map(({ name, role }) => ({ name, role }));
  const isOpen = ({ kind, role }: Column): boolean =>
    kind === "categorical" &&
    (role === "feature" || (role === "prediction" && (task?.kind ?? "none") === "none"));
  const derived = await deriveColumns(database, source, names(isOpen), { rows, roles });

  const isTimed = table.fields.has(roles.timestamp ?? "");
  const isAmount = ({ kind, role, name }: Column): boolean =>
    kind === "numeric" && role === "feature" && !roles.numeric.includes(name) && !derived.has(name);
  const isEpoch = (column: Column): boolean =>
    column.kind === "numeric" &&
    areEpochTimes(column.name, column.deciles[0] ?? 0, column.deciles.at(-1) ?? 0) &&
    column.deciles[0] !== column.deciles.at(-1);
  // A decile that falls between two values is no date.
  const isDay = (column: Column): boolean =>
    column.kind === "numeric" && areCompactDates(column.name, column.deciles.filter(Number.isInteger));
  for (const { name } of names(
    (column) => isAmount(column) && (isDay(column) || (isTimed && isEpoch(column))),
  ))
    derived.set(name, derivedColumns("feature", [{ from: name, measure: "age" }]));
  const numbers = names(isAmount);
  // Any column of dates shows the rows' order, even if it has not been named as their time.
  const dates = [...derived.values()].flat().find((column) => column.derived?.measure === "age")?.name;
  const timestamp = isTimed ? roles.timestamp : dates;
  const ordered = tableSource(table, { ...roles, timestamp });
  const counters = [
    ...roles.counters,
    ...(timestamp === undefined ? [] : await findCounters(database, ordered, numbers, rows)),
  ];
  for (const column of names(({ name, role }) => role === "feature" && counters.includes(name)))
    derived.set(column.name, derivedColumns("feature", [await counterDerivation(database, source, column)]));

  const { prediction, score } = roles;
  const answers =
    prediction === undefined ? [] : await predictionDerivations(database, source, prediction, task);
  if (prediction !== undefined && answers.length > 0)
    derived.set(prediction, derivedColumns("prediction", answers));
  // A score that holds numbers is no list.
  const isPlain = columns.some(
    (column) => column.role === "score" && column.kind === "numeric" && column.deciles.length > 0,
  );
  const scores =
    score === undefined || isPlain ? [] : await scoreColumns(database, source, table, score, task);
  if (score !== undefined && scores.length > 0) derived.set(score, scores);

  const all = [...derived.values()].flat();
  const numeric = await numericColumns(
    database,
    source,
    all.filter((column) => whyUnwatched(column, isTimed) === undefined),
    { rows, bins: settings.drift.bins },
  );
  const sources = [...new Set([...columns.map(({ name }) => name), ...derived.keys()])];
  const unwatched = all.flatMap((column) => {
    const why = whyUnwatched(column, isTimed);
    return why === undefined ? [] : { name: column.name, why };
  });
  return {
    columns: sources.flatMap((name): Column[] =>
      derived.has(name)
        ? numeric.filter((each) => each.derived?.from === name)
        : columns.filter((each) => each.name === name),
    ),
    ...(unwatched.length > 0 && { unwatched }),
  };
}
