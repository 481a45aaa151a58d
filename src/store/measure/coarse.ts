import { chunks } from "../../common/collections.js";
import type { CoarseColumn } from "../../summary/column.js";
import type { RankedColumn } from "../../summary/structure.js";
import { floats, join, raw, type Sql, sql } from "../db/sql.js";
import { category, spellings } from "../sources/category.js";
import type { RowSource } from "../sources/source.js";
import { COLUMNS_PER_QUERY } from "./measure.js";

/** A Float64 that is NaN unless the value is a finite number. */
export function finite(number: Sql): Sql {
  return sql`ifNotFinite(ifNull(${number}, nan), nan)`;
}

/** How many of the edges a number has reached. */
function binOf(value: Sql, edges: readonly number[]): Sql {
  return sql`toUInt16(${join([0, ...edges.map((edge) => sql`(${value} >= ${edge})`)], " + ")})`;
}

/** The place of a text among categories, or their number for any other. Slow: apply it after grouping. */
export function placeAmong(text: Sql, categories: readonly string[]): Sql {
  const known = [...spellings(categories)];
  return sql`transform(${category(text)}, CAST(${known.map(([name]) => name)}, 'Array(String)'),
    CAST(${known.map(([, place]) => place)}, 'Array(UInt16)'), toUInt16(${categories.length}))`;
}

/** A row's bin in a column. Slow for categories: keep it to samples. */
export function binOfRow(source: RowSource, column: CoarseColumn): Sql {
  const { text, number } = source.field(column);
  if (column.kind === "categorical")
    return sql`if(${text} = '', ${column.bins.length}, ${placeAmong(text, column.categories)})`;
  return sql`if(isNaN(${finite(number)}), ${column.bins.length}, arrayCount(edge -> ${finite(number)} >= edge, ${floats(column.edges)}))`;
}

export interface BinnedQuery {
  columns: CoarseColumn[];
  /** Selects `place` (in `columns`), `bin`, `tag` and `tally`. A bin and tag may recur. */
  rows: Sql;
}

export interface Binning {
  /** Rows are grouped by this too. */
  tag: Sql;
  /** Read from each row, as `carried`. */
  carried: Sql;
  /** An aggregate, which may use `carried` and the column's number `x` (NaN for categories). */
  tally: Sql;
}

function binnedNumbers(source: RowSource, columns: CoarseColumn[], { tag, carried, tally }: Binning): Sql {
  const alias = (index: number): Sql => raw(`value_${index}`);
  const values = columns.map(
    (column, index) => sql`${finite(source.field(column).number)} AS ${alias(index)}`,
  );
  const bins = columns.map(
    (column, index) =>
      sql`if(isNaN(${alias(index)}), ${column.bins.length}, ${binOf(alias(index), "edges" in column ? column.edges : [])})`,
  );
  return sql`
    SELECT place, bin, tag, ${tally} AS tally
    FROM (SELECT ${tag} AS tag, ${carried} AS carried, ${join(values)} FROM ${source.from} WHERE ${source.where})
    ARRAY JOIN ${[...columns.keys()]} AS place, ${columns.map((_, index) => alias(index))} AS x, ${bins} AS bin
    GROUP BY place, bin, tag`;
}

function binnedCategories(source: RowSource, columns: CoarseColumn[], { tag, carried, tally }: Binning): Sql {
  const known = columns.flatMap((column, index) =>
    [["", column.bins.length] as const, ...spellings("categories" in column ? column.categories : [])].map(
      ([name, bin]) => ({ key: `${index}:${name}`, bin }),
    ),
  );
  return sql`
    SELECT place, transform(concat(toString(place), ':', ${category(sql`written`)}), ${known.map(({ key }) => key)},
      CAST(${known.map(({ bin }) => bin)}, 'Array(UInt16)'),
      toUInt16(${columns.map(({ bins }) => bins.length - 1)}[place + 1])) AS bin, tag, ${tally} AS tally
    FROM (SELECT ${tag} AS tag, ${carried} AS carried, nan AS x,
      ${columns.map((column) => source.field(column).text)} AS all_written FROM ${source.from} WHERE ${source.where})
    ARRAY JOIN ${[...columns.keys()]} AS place, all_written AS written
    GROUP BY place, written, tag`;
}

/** The queries that tally some columns' rows by coarse bin. */
export function binnedQueries(source: RowSource, all: CoarseColumn[], binning: Binning): BinnedQuery[] {
  return (["numeric", "categorical"] as const).flatMap((kind) =>
    chunks(
      all.filter((column) => column.kind === kind),
      COLUMNS_PER_QUERY,
    ).map((columns) => ({
      columns,
      rows: (kind === "numeric" ? binnedNumbers : binnedCategories)(source, columns, binning),
    })),
  );
}

export function rankAlias(index: number): Sql {
  return raw(`rank_${index}`);
}

/** Selects each column's rank, under its `rankAlias`, beside `slice` and `served_by`. */
export function rankedRows(source: RowSource, columns: readonly RankedColumn[], keys: Sql, kept: Sql): Sql {
  const alias = (index: number): Sql => raw(`value_${index}`);
  const values = columns.map(
    ({ name }, index) => sql`${finite(source.field({ name, role: "feature" }).number)} AS ${alias(index)}`,
  );
  const ranks = columns.map(
    ({ edges, ranks }, index) =>
      sql`if(isNaN(${alias(index)}), 0, ${floats(ranks)}[1 + ${binOf(alias(index), edges)}]) AS ${rankAlias(index)}`,
  );
  return sql`
    SELECT slice, served_by, ${join(ranks)}
    FROM (SELECT ${keys}, ${join(values)} FROM ${source.from} WHERE ${source.where} AND ${kept})`;
}
