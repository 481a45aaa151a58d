import { messageOf } from "../common/errors.js";
import type { Finding } from "../common/finding.js";
import { truncate } from "../common/text.js";
import { type Measurement, reported } from "./signal.js";

const LONGEST_MESSAGE = 200;

export function unjudged(subject: string, rows: number, thrown: unknown): Omit<Finding, "detector"> {
  const error = truncate(messageOf(thrown), LONGEST_MESSAGE);
  const reason = `${subject} could not be judged, because the detector failed: ${error}`;
  return { subject, status: "no_data", rows, reason, metrics: {}, error };
}

/** A fault in measuring one subject leaves that subject unjudged, saying why, and the others as they are. */
export function contained(
  subject: string,
  rows: number,
  measure: () => Measurement | Measurement[],
): Measurement[] {
  try {
    return [measure()].flat();
  } catch (error) {
    return [reported(unjudged(subject, rows, error))];
  }
}
