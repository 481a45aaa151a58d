import { chunks } from "../../common/collections.js";
import type { NumericColumn } from "../../summary/column.js";
import { emptyNumeric, type NumericSummary } from "../../summary/summary.js";
import { floats, join, raw, type Sql, sql } from "../db/sql.js";
import type { RowSource } from "../sources/source.js";
import type { Field } from "../sources/table.js";
import { looksMissing } from "../sources/values.js";
import { COLUMNS_PER_QUERY, type Scan } from "./measure.js";
import { weightedKeys } from "./sums.js";

// Where a value lies: below, on or above its grid point (-1, 0, 1), or off the grid altogether.
const [MISSING, INFINITE, INVALID] = [2, 3, 4];

/** A list for each part, which is cheaper to write and to parse than a list of cells. */
type Cells = [points: number[], sides: number[], counts: number[], offsets: (number | null)[]];
type Row = [slice: number, version: string, index: number, min: number, max: number, cells: Cells];

/** One float says it all: NaN is missing, +inf is either infinity, and -inf is not a number. */
function coded({ number, text }: Field): Sql {
  return sql`multiIf(${number} IS NULL, if(${looksMissing(text)}, nan, -inf),
    isInfinite(assumeNotNull(${number})), inf, assumeNotNull(${number}))`;
}

/** A column with the expression that reads it. */
interface Reading {
  column: NumericColumn;
  value: Sql;
}

/** Counts `x` by `point` in `rows`, which has those and the keys. */
function cellsIn({ weight }: RowSource, rows: Sql): Sql {
  const [count, offsets] = weight
    ? [sql`sum(row_weight)`, sql`row_weight * (x - point)`]
    : [sql`count()`, sql`x - point`];
  return sql`
    SELECT slice, served_by, place, point,
      toInt8(multiIf(isNaN(x), ${MISSING}, x = inf, ${INFINITE}, x = -inf, ${INVALID},
        (x > point) - (x < point))) AS side,
      ${count} AS n, sum(${offsets}) AS offsets, min(x) AS low, max(x) AS high
    FROM ${rows} GROUP BY slice, served_by, place, point, side`;
}

/** One pass over the rows, whose keys and maps are then read only once. */
function cellsTogether({ source, keys }: Scan, readings: Reading[]): Sql {
  const alias = (index: number): Sql => raw(`value_${index}`);
  const values = readings.map(({ value }, index) => sql`${value} AS ${alias(index)}`);
  const points = readings.map(({ column }, index) => sql`roundDown(${alias(index)}, ${floats(column.grid)})`);
  return cellsIn(
    source,
    sql`(SELECT ${weightedKeys({ source, keys })}, ${join(values)} FROM ${source.from} WHERE ${source.where})
    ARRAY JOIN ${readings.map((_, index) => index)} AS place,
      ${readings.map((_, index) => alias(index))} AS x, ${points} AS point`,
  );
}

/** A pass for each column, which is twice as quick where nothing is read twice. */
function cellsApart({ source, keys }: Scan, readings: Reading[]): Sql {
  const each = readings.map(({ column, value }, index) =>
    cellsIn(
      source,
      sql`(SELECT ${weightedKeys({ source, keys })}, ${index} AS place, ${value} AS x, roundDown(x, ${floats(column.grid)}) AS point
      FROM ${source.from} WHERE ${source.where})`,
    ),
  );
  return join(each, " UNION ALL ");
}

function query(scan: Scan, readings: Reading[]): Sql {
  const cells = scan.whole && scan.source.columnar ? cellsApart : cellsTogether;
  return sql`
    SELECT slice, served_by, place, minIf(low, side < 2), maxIf(high, side < 2),
      (groupArray(point), groupArray(side), groupArray(n), groupArray(offsets))
    FROM (${cells(scan, readings)}) GROUP BY slice, served_by, place`;
}

function reader(column: NumericColumn): (cells: Cells, min: number, max: number) => NumericSummary {
  const places = new Map(column.grid.map((point, index) => [point, index]));
  return ([points, sides, counts, offsets], min, max) => {
    const summary = emptyNumeric(column);
    for (let at = 0; at < points.length; at++) {
      const point = points[at] as number;
      const side = sides[at] as number;
      const count = counts[at] as number;
      if (side === MISSING) summary.missing += count;
      else if (side === INFINITE) summary.infinite += count;
      else if (side === INVALID) summary.invalid += count;
      else {
        const place = places.get(point);
        if (place === undefined)
          throw new Error(`The engine counted ${column.name} at ${point}, off its grid`);
        summary.counts[2 * place + 1 + side] = count;
        // Null is a sum that overflowed.
        summary.offsets[2 * place + 1 + side] = offsets[at] ?? side * Number.MAX_VALUE;
        summary.min = min;
        summary.max = max;
      }
    }
    return summary;
  };
}

/** Gives the columns in which some value was not a number. */
async function count(scan: Scan, all: Reading[]): Promise<Set<NumericColumn>> {
  const untidy = new Set<NumericColumn>();
  for (const readings of chunks(all, COLUMNS_PER_QUERY)) {
    const readers = readings.map(({ column }) => ({ column, read: reader(column) }));
    const rows = await scan.database.tuples<Row>(query(scan, readings));
    for (const [slice, version, index, min, max, cells] of rows) {
      const { column, read } = readers[index] as (typeof readers)[number];
      const summary = read(cells, min, max);
      scan.summaryAt(slice, version).numeric.set(column.name, summary);
      if (summary.invalid > 0) untidy.add(column);
    }
  }
  return untidy;
}

/** Reads every column the quick way, and again with care those that turn out to need it. */
export async function measureNumeric(scan: Scan): Promise<void> {
  const columns = scan.plan.columns.filter((column) => column.kind === "numeric");
  const fields = columns.map((column) => ({ column, field: scan.source.field(column) }));
  const untidy = await count(
    scan,
    fields.map(({ column, field }) => ({ column, value: field.quick ?? coded(field) })),
  );
  const again = fields.filter(({ column, field }) => field.quick && untidy.has(column));
  await count(
    scan,
    again.map(({ column, field }) => ({ column, value: coded(field) })),
  );
}
