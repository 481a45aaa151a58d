import { chunks } from "../../common/collections.js";
import type { ModelConfig } from "../../config/model.js";
import { USUAL_BINS } from "../../stats/bins.js";
import { type BaselineSpread, buildGrid } from "../../stats/grid.js";
import type { CategoricalColumn, Column, ColumnName, NumericColumn } from "../../summary/column.js";
import { monitoredColumns } from "../../summary/roles.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import { valueCounts } from "../measure/categorical.js";
import { COLUMNS_PER_QUERY } from "../measure/measure.js";
import { scanKeys } from "../measure/summarise.js";
import { isList } from "../sources/lists.js";
import { type RowSource, tableSource } from "../sources/source.js";
import type { Table } from "../sources/table.js";
import { aggregateFields, holdsNumbers } from "./column-kinds.js";
import { spreadsOf } from "./spreads.js";

/** Rarer categories than these count as unseen, in the baseline too. */
const MAX_CATEGORIES = 10_000;

export async function numericColumns(
  database: Database,
  source: RowSource,
  names: ColumnName[],
  { rows, bins = USUAL_BINS }: { rows: number; bins?: number },
): Promise<NumericColumn[]> {
  const spreads = await spreadsOf(database, source, names.map(source.field), rows, bins);
  return names.map((name, index) => {
    const spread = spreads[index] as BaselineSpread;
    const grid = buildGrid({ ...spread, fine: name.role === "latency" });
    return {
      ...name,
      kind: "numeric",
      grid,
      deciles: [...spread.deciles],
      ...(bins !== USUAL_BINS && { binCount: bins }),
    };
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

/** Each monitored column as it is written: its kind, and its cells. */
export async function planColumns(
  database: Database,
  table: Table,
  settings: ModelConfig,
): Promise<Column[]> {
  const roles = settings.columns;
  const source = tableSource(table, roles);
  const watchedOtherwise = [
    ...Object.keys(settings.metrics),
    ...Object.values(settings.freshness).map(({ timestamp }) => timestamp),
  ];
  const names = monitoredColumns([...table.fields.keys()], roles).filter(
    ({ name, role }) => role !== "feature" || !watchedOtherwise.includes(name),
  );
  const inferred = await aggregateFields<number>(database, source, names.map(source.field), holdsNumbers);
  const numeric = names.filter(({ name, role }, index) => {
    if (role === "score" || role === "latency" || roles.numeric.includes(name)) return true;
    return !roles.categorical.includes(name) && Boolean(inferred[index]);
  });
  const categorical = names.filter((name) => !numeric.includes(name));
  const order = new Map(names.map(({ name }, index) => [name, index]));
  return [
    ...(await numericColumns(database, source, numeric, { rows: table.rows, bins: settings.drift.bins })),
    ...(await categoricalColumns(database, source, categorical)),
  ].sort((a, b) => (order.get(a.name) ?? 0) - (order.get(b.name) ?? 0));
}

/** A label with more different numbers than this is an amount. */
const MAX_LABEL_CLASSES = 20;

/** The label as a column to count. None if it is empty, or holds lists or text that hardly repeats. */
export async function labelColumns(
  database: Database,
  rows: RowSource,
  name: string,
  count: number,
): Promise<Column[]> {
  const [source, names] = [{ ...rows, field: () => rows.answers.label }, [{ name, role: "label" } as const]];
  const [[isNumeric, given, distinct, lists] = [0, 0, 0, 0]] = await aggregateFields<
    [number, number, number, number]
  >(
    database,
    source,
    [rows.answers.label],
    (field) =>
      sql`(${holdsNumbers(field)}, countIf(${field.text} != ''), uniqExact(${field.text}), countIf(${isList(field.text)}))`,
  );
  if (isNumeric && distinct > MAX_LABEL_CLASSES)
    return numericColumns(database, source, names, { rows: count });
  return given === 0 || lists > 0 || distinct > Math.max(MAX_LABEL_CLASSES, given / 2)
    ? []
    : categoricalColumns(database, source, names);
}
