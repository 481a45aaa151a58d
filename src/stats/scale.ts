/** A change of units under which a number's noise is about the same at every level. */
export interface Scale {
  to(value: number): number;
  from(scaled: number): number;
}

const clamp = (value: number, high: number): number => Math.max(0, Math.min(high, value));

export const LINEAR: Scale = { to: (value) => value, from: (scaled) => scaled };
/** For a distance, which is never negative. */
export const DISTANCE: Scale = { to: (value) => value, from: (scaled) => Math.max(0, scaled) };
export const LOG: Scale = { to: Math.log, from: Math.exp };
export const SHARE: Scale = {
  to: (share) => Math.asin(Math.sqrt(clamp(share, 1))),
  from: (angle) => Math.sin(clamp(angle, Math.PI / 2)) ** 2,
};

/** The standard error of any share of so many rows, on the scale `SHARE`. */
export function shareError(rows: number): number {
  return 0.5 / Math.sqrt(rows);
}
