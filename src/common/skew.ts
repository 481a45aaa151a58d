// What a comparison for skew gives. The pages import this file, so it needs nothing of Node.
import type { Finding, Status } from "./finding.js";
import { plural, quoted } from "./text.js";

/** A missing value is null. */
export interface SkewExample {
  id: string;
  offline: string | null;
  served: string | null;
}

export interface SkewFinding extends Finding {
  /** The first rows that differ. */
  examples?: SkewExample[];
}

export interface Skew {
  status: Status;
  rows: { offline: number; served: number };
  /** The id's, and then each column's, worst first. */
  findings: SkewFinding[];
}

/** A comparison that the service made. */
export interface SkewView extends Skew {
  model: string;
  /** What the offline rows were called. */
  source: string;
  compared_at: string;
  /** Where the served rows were looked for. */
  from: string;
  to: string;
  /** What the sender should know about the file. */
  notes?: string[];
}

export function describeExample({ id, offline, served }: SkewExample): string {
  const shown = (value: string | null): string => (value === null ? "missing" : quoted(value));
  return `id ${quoted(id)}: ${shown(offline)} offline, ${shown(served)} served`;
}

export function skewVerdict({ status, findings: [, ...columns] }: Skew): string {
  if (status === "no_data") return "Nothing could be compared.";
  const count = (...statuses: Status[]): number =>
    columns.filter((each) => statuses.includes(each.status)).length;
  const [skewed, skipped] = [count("warning", "critical"), count("no_data")];
  const rest = skipped > 0 ? `; ${skipped} more could not be compared` : "";
  return `Skew in ${skewed || "none"} of ${plural(columns.length - skipped, "column")}${rest}.`;
}
