import type { Moments } from "../../stats/moments.js";
import { type Sql, sql } from "../db/sql.js";

export type MomentsTuple = [count: number, sum: number, squares: number, min: number, max: number];

/** Aggregates the finite values of a Nullable(Float64). Sums are capped, as JSON has no infinity. */
export function momentsOf(value: Sql): Sql {
  const x = sql`ifNull(${value}, nan)`;
  const capped = (total: Sql): Sql =>
    sql`greatest(${-Number.MAX_VALUE}, least(${total}, ${Number.MAX_VALUE}))`;
  return sql`(countIf(isFinite(${x})), ${capped(sql`sumIf(${x}, isFinite(${x}))`)},
    ${capped(sql`sumIf(${x} * ${x}, isFinite(${x}))`)}, minIf(${x}, isFinite(${x})), maxIf(${x}, isFinite(${x})))`;
}

export function toMoments([count, sum, squares, min, max]: MomentsTuple): Moments {
  return { count, sum, squares, min, max };
}
