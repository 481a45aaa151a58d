import type { Span } from "../common/time.js";

/** A person's word that an incident was no fault. */
export interface Dismissal {
  id: string;
  /** `false_alarm` has its windows learned from. `expected` makes them the new normal. */
  verdict: "false_alarm" | "expected";
  subjects: readonly string[];
  span: Span;
}

/** A dismissal also covers the next window, which holds the rest of the same rows. */
export function covers({ span }: Dismissal, { start, end }: Span): boolean {
  return end > span.start && start < span.end + (end - start);
}

/** How far past a dismissed value the usual range reaches, as a share of its margin. */
export const DISMISSAL_MARGIN = { false_alarm: 0.25, expected: 1 };
