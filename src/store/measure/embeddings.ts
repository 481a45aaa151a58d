import type { Subspace } from "../../stats/subspace.js";
import { floats, join, type Sql, sql } from "../db/sql.js";
import type { RowSource } from "../sources/source.js";
import type { Scan } from "./measure.js";

/** A block of long vectors is held several times over. */
export const SMALL_BLOCKS: Sql = sql`SETTINGS max_block_size = 1024`;

type Row = [
  ...[slice: number, version: string, count: number, missing: number, malformed: number, novel: number],
  ...[sums: number[], distances: number, squares: number],
];

/**
 * Selects whether each row's vector is `given` and `usable`, its `offset` from the centre, that
 * offset's squared length `square`, and the part of it that the axes leave unexplained, `residual`.
 */
export function placedVectors(source: RowSource, name: string, { centre, axes }: Subspace, keys: Sql): Sql {
  const { given, values } = source.vector(name);
  const explained = axes.map((axis) => sql`pow(dotProduct(offset, ${floats(axis)}), 2)`);
  return sql`
    SELECT slice, served_by, given, length(vector) = ${centre.length} AND L2SquaredNorm(vector) < 1e100 AS usable,
      arrayMap((value, middle) -> value - middle, arrayResize(vector, ${centre.length}), ${floats(centre)}) AS offset,
      L2SquaredNorm(offset) AS square, square - (${join([0, ...explained], " + ")}) AS residual
    FROM (SELECT ${keys}, ${given} AS given, ${values} AS vector FROM ${source.from}
      WHERE ${source.where} AND ${source.error} = '')`;
}

export async function measureEmbeddings({ database, plan, source, keys, summaryAt }: Scan): Promise<void> {
  for (const embedding of plan.embeddings ?? []) {
    const { name, far, centre } = embedding;
    const rows = await database.tuples<Row>(sql`
      SELECT slice, served_by, countIf(usable), countIf(NOT given), countIf(given AND NOT usable),
        countIf(usable AND residual > ${far}), sumForEachIf(offset, usable), sumIf(sqrt(square), usable),
        sumIf(square, usable)
      FROM (${placedVectors(source, name, embedding, keys)}) GROUP BY slice, served_by ${SMALL_BLOCKS}`);
    for (const [slice, version, count, missing, malformed, novel, found, distances, squares] of rows) {
      const summary = summaryAt(slice, version);
      const sums = Float64Array.from(centre, (_, at) => found[at] ?? 0);
      summary.embeddings ??= new Map();
      summary.embeddings.set(name, { count, missing, malformed, novel, sums, distances, squares });
    }
  }
}
