import betainc from "@stdlib/math-base-special-betainc";

/** The chance of at least `hits` in `trials`. Neither need be whole. */
export function binomialTail(hits: number, trials: number, chance: number): number {
  if (hits <= 0 || chance >= 1) return 1;
  return hits > trials ? 0 : betainc(chance, hits, trials - hits + 1);
}

/** The chance that Student's t is at least `t`. NaN, from no difference and no spread, is no evidence. */
export function studentTail(t: number, degrees: number): number {
  if (Number.isNaN(t)) return 1;
  const beyond = betainc(degrees / (degrees + t * t), degrees / 2, 0.5) / 2;
  return t > 0 ? beyond : 1 - beyond;
}
