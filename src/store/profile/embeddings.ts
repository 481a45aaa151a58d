import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { fitSubspace } from "../../stats/subspace.js";
import type { Column } from "../../summary/column.js";
import { looksLikeVector } from "../../summary/roles.js";
import type { EmbeddingPlan } from "../../summary/structure.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { placedVectors, SMALL_BLOCKS } from "../measure/embeddings.js";
import { scanKeys } from "../measure/summarise.js";
import { filtered, type RowSource } from "../sources/source.js";

/** The axes are fitted to at most this many rows, and this many numbers. */
const [FITTED_ROWS, FITTED_NUMBERS] = [2_000, 1_000_000];
/** Of an undeclared column's values, the share that must be lists of one length. */
const VECTOR_SHARE = 0.9;
const USUAL_SHARE = 0.99;

export interface FittedEmbedding {
  plan: EmbeddingPlan;
  /** The baseline without the rows that the axes were fitted to, which lie nearer to them than new rows do. */
  heldOut: RowSource;
}

/** The commonest length of a column's lists, how many have it, and how many rows have any value. */
async function lengthsOf(database: Database, source: RowSource, name: string): Promise<number[]> {
  const { given, values } = source.vector(name);
  const [row = [0, 0, 0]] = await database.tuples<number[]>(sql`
    SELECT argMaxIf(size, (n, size), size > 0), maxIf(n, size > 0), sum(n)
    FROM (SELECT length(${values}) AS size, count() AS n FROM ${source.from} WHERE ${source.where} AND ${given}
      GROUP BY size) ${SMALL_BLOCKS}`);
  return row;
}

async function fitOne(
  database: Database,
  source: RowSource,
  name: string,
  [size = 0, count = 0]: number[],
): Promise<FittedEmbedding> {
  const stride = Math.max(2, Math.ceil(count / Math.min(FITTED_ROWS, FITTED_NUMBERS / size)));
  const fitted = sql`${source.rowHash} % ${stride} = 0`;
  const vectorsWhere = (chosen: Sql): Promise<[number[]][]> =>
    database.tuples(sql`
      SELECT ${source.vector(name).values} AS vector FROM ${source.from}
      WHERE ${source.where} AND ${chosen} AND length(vector) = ${size} AND L2SquaredNorm(vector) < 1e100
      ORDER BY ${source.rowHash} LIMIT ${2 * FITTED_ROWS} ${SMALL_BLOCKS}`);
  const sample = (await vectorsWhere(fitted)).map(([vector]) => vector);
  const subspace = fitSubspace(sample.length > 0 ? sample : [new Array<number>(size).fill(0)]);
  const heldOut = filtered(source, sql`NOT (${fitted})`);
  // The second term keeps rounding from making a vector novel when the axes explain everything.
  const [[far] = [0]] = await database.tuples<[number | null]>(sql`
    SELECT quantileExact(${USUAL_SHARE})(residual) + 1e-6 * avg(square)
    FROM (${placedVectors(heldOut, name, subspace, scanKeys())}) WHERE usable ${SMALL_BLOCKS}`);
  return { plan: { name, ...subspace, far: far ?? 0 }, heldOut };
}

/** The declared embeddings, and those of `columns` whose "categories" turn out to be vectors. */
export async function fitEmbeddings(
  database: Database,
  source: RowSource,
  declared: readonly string[],
  columns: readonly Column[],
): Promise<FittedEmbedding[]> {
  const likely = columns.filter(
    (column) =>
      column.kind === "categorical" &&
      column.role === "feature" &&
      column.categories.filter(looksLikeVector).length > column.categories.length / 2,
  );
  const embeddings: FittedEmbedding[] = [];
  for (const name of [...declared, ...likely.map((column) => column.name)]) {
    const lengths = await lengthsOf(database, source, name);
    const [size = 0, count = 0, given = 0] = lengths;
    if (!declared.includes(name) && (size < 2 || count < VECTOR_SHARE * given)) continue;
    if (size === 0)
      throw new InputError(`The embedding ${quoted(name)} holds no lists of numbers, such as [0.1, 0.4].`);
    embeddings.push(await fitOne(database, source, name, lengths));
  }
  return embeddings;
}
