import { messageOf } from "../common/errors.js";
import { truncate } from "../common/text.js";
import type { Finding } from "./finding.js";

const LONGEST_MESSAGE = 200;

type About = Pick<Finding, "detector" | "subject" | "rows">;

export function unjudged(about: About, error: unknown): Finding {
  const cause = truncate(messageOf(error), LONGEST_MESSAGE);
  const reason = `${about.subject} could not be judged, because the detector failed: ${cause}`;
  // Readers of a fairness finding count on its table.
  const table = about.detector === "fairness" ? { groups: {} } : {};
  return { ...about, status: "no_data", reason, metrics: {}, ...table };
}

/** A fault in judging one subject leaves that subject unjudged, saying why, and the others as they are. */
export function contained(about: About, judge: () => Finding | Finding[]): Finding[] {
  try {
    return [judge()].flat();
  } catch (error) {
    return [unjudged(about, error)];
  }
}
