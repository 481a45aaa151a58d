import { chunks } from "../../common/collections.js";
import type { CategoricalColumn } from "../../summary/column.js";
import { emptyCategorical } from "../../summary/summary.js";
import { type Sql, sql } from "../db/sql.js";
import { category, spellings } from "../sources/category.js";
import type { RowSource } from "../sources/source.js";
import type { Field } from "../sources/table.js";
import { textField } from "../sources/values.js";
import { COLUMNS_PER_QUERY, type Scan } from "./measure.js";
import { weightedKeys } from "./sums.js";

export const UNSEEN_KEPT = 10;
const [MISSING, UNSEEN] = [-1, -2];

type Row = [
  slice: number,
  version: string,
  index: number,
  cells: [cells: number[], counts: number[]],
  unseen: [negativeCount: number, value: string][],
];

/** Selects `place` (the field's, in the list), `value` and its count `n`, within the given keys. */
export function valueCounts(source: RowSource, fields: Field[], keys: Sql): Sql {
  return sql`
    SELECT slice, served_by, place, ${category(textField(sql`written`).text)} AS value, sum(times) AS n
    FROM (
      SELECT slice, served_by, place, written, sum(row_weight) AS times
      FROM (SELECT ${weightedKeys({ source, keys })}, ${fields.map(({ text, written = text }) => written)} AS all_written FROM ${source.from} WHERE ${source.where})
      ARRAY JOIN ${fields.map((_, index) => index)} AS place, all_written AS written
      GROUP BY slice, served_by, place, written)
    GROUP BY slice, served_by, place, value`;
}

function query({ source, keys }: Scan, columns: CategoricalColumn[]): Sql {
  const known = columns.flatMap((column, index) =>
    [["", MISSING] as const, ...spellings(column.categories)].map(([name, cell]) => ({
      key: `${index}:${name}`,
      cell,
    })),
  );
  return sql`
    SELECT slice, served_by, place, sumMap([cell], [n]),
      groupArraySortedIf(${UNSEEN_KEPT})((-n, value), cell = ${UNSEEN})
    FROM (
      SELECT *, transform(concat(toString(place), ':', value), ${known.map(({ key }) => key)},
        CAST(${JSON.stringify(known.map(({ cell }) => cell))}, 'Array(Int32)'), toInt32(${UNSEEN})) AS cell
      FROM (${valueCounts(source, columns.map(source.field), keys)}))
    GROUP BY slice, served_by, place`;
}

export async function measureCategorical(scan: Scan): Promise<void> {
  const categorical = scan.plan.columns.filter((column) => column.kind === "categorical");
  for (const columns of chunks(categorical, COLUMNS_PER_QUERY)) {
    const rows = await scan.database.tuples<Row>(query(scan, columns));
    for (const [slice, version, index, [cells, counts], unseen] of rows) {
      const column = columns[index];
      if (!column) continue;
      const summary = emptyCategorical(column);
      cells.forEach((cell, at) => {
        if (cell === MISSING) summary.missing = counts[at] ?? 0;
        else summary.counts[cell === UNSEEN ? column.categories.length : cell] = counts[at] ?? 0;
      });
      for (const [negativeCount, value] of unseen) summary.unseen.set(value, -negativeCount);
      scan.summaryAt(slice, version).categorical.set(column.name, summary);
    }
  }
}
