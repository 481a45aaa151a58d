import type { Finding } from "../finding.js";

/** With fewer rows, finding nothing says nothing. */
export const MIN_ROWS = 20;

export type Verdict = Pick<Finding, "status" | "reason">;
