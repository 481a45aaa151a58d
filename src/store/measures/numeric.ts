import { chunks } from "../../common/collections.js";
import type { NumericColumn } from "../../summary/column.js";
import { emptyNumeric, type NumericSummary } from "../../summary/summary.js";
import { floats, join, raw, type Sql, sql } from "../sql.js";
import type { Field } from "../table.js";
import { looksMissing } from "../values.js";
import { COLUMNS_PER_QUERY, type Scan } from "./measure.js";

// Where a value lies: below, on or above its grid point (-1, 0, 1), or off the grid altogether.
const [MISSING, INFINITE, INVALID] = [2, 3, 4];

type Cell = [point: number, side: number, count: number, offset: number | null];
type Row = [slice: number, version: string, index: number, min: number, max: number, cells: Cell[]];

/** One float says it all: NaN is missing, +inf is either infinity, and -inf is not a number. */
function coded({ number, text }: Field): Sql {
  return sql`multiIf(${number} IS NULL, if(${looksMissing(text)}, nan, -inf),
    isInfinite(assumeNotNull(${number})), inf, assumeNotNull(${number}))`;
}

function query({ source, keys }: Scan, columns: NumericColumn[]): Sql {
  const alias = (index: number): Sql => raw(`value_${index}`);
  const values = columns.map((column, index) => sql`${coded(source.field(column))} AS ${alias(index)}`);
  const points = columns.map((column, index) => sql`roundDown(${alias(index)}, ${floats(column.grid)})`);
  return sql`
    SELECT slice, served_by, place, minIf(low, side < 2), maxIf(high, side < 2),
      groupArray((point, side, n, offsets))
    FROM (
      SELECT slice, served_by, place, point,
        toInt8(multiIf(isNaN(x), ${MISSING}, x = inf, ${INFINITE}, x = -inf, ${INVALID},
          (x > point) - (x < point))) AS side,
        count() AS n, sum(x - point) AS offsets, min(x) AS low, max(x) AS high
      FROM (SELECT ${keys}, ${join(values)} FROM ${source.from} WHERE ${source.where})
      ARRAY JOIN ${columns.map((_, index) => index)} AS place,
        ${columns.map((_, index) => alias(index))} AS x, ${points} AS point
      GROUP BY slice, served_by, place, point, side)
    GROUP BY slice, served_by, place`;
}

function reader(column: NumericColumn): (cells: Cell[], min: number, max: number) => NumericSummary {
  const places = new Map(column.grid.map((point, index) => [point, index]));
  return (cells, min, max) => {
    const summary = emptyNumeric(column);
    for (const [point, side, count, offset] of cells) {
      if (side === MISSING) summary.missing += count;
      else if (side === INFINITE) summary.infinite += count;
      else if (side === INVALID) summary.invalid += count;
      else {
        const place = places.get(point);
        if (place === undefined)
          throw new Error(`The engine counted ${column.name} at ${point}, off its grid`);
        summary.counts[2 * place + 1 + side] = count;
        // Null is a sum that overflowed.
        summary.offsets[2 * place + 1 + side] = offset ?? side * Number.MAX_VALUE;
        summary.min = min;
        summary.max = max;
      }
    }
    return summary;
  };
}

export async function measureNumeric(scan: Scan): Promise<void> {
  const numeric = scan.plan.columns.filter((column) => column.kind === "numeric");
  for (const columns of chunks(numeric, COLUMNS_PER_QUERY)) {
    const readers = columns.map((column) => ({ name: column.name, read: reader(column) }));
    for (const [slice, version, index, min, max, cells] of await scan.database.tuples<Row>(
      query(scan, columns),
    )) {
      const column = readers[index];
      if (column) scan.summaryAt(slice, version).numeric.set(column.name, column.read(cells, min, max));
    }
  }
}
