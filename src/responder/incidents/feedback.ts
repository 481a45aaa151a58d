import type { PublicFeedback } from "../../common/feedback-text.js";
import { iso, isoOrNull, type Span } from "../../common/time.js";
import type { Kind, StateRecord } from "../../store/repos/state.js";

/** What a person said of an incident. An undone verdict is kept, and counts for nothing. */
export interface Feedback extends StateRecord {
  incident: string;
  verdict: "false_alarm" | "expected" | "real";
  note: string;
  actor: string;
  /** The incident's subjects, and those of the alerts that were pending at the time. */
  subjects: string[];
  /** From the incident's beginning to its close, or to the verdict if it was still open. */
  span: Span;
  undone_at: number | null;
  undone_by: string | null;
}

/** A verdict that stands is open, so it never expires. */
export const FEEDBACK: Kind<Feedback> = { name: "feedback", isOpen: ({ undone_at }) => undone_at === null };

/** Whether a person has said that nothing was wrong. */
export function dismisses(feedback: Feedback | null | undefined): boolean {
  return feedback?.verdict === "false_alarm" || feedback?.verdict === "expected";
}

export function publicFeedback({ created_at, span, undone_at, ...rest }: Feedback): PublicFeedback {
  return {
    ...rest,
    at: iso(created_at),
    from: iso(span.start),
    to: iso(span.end),
    undone_at: isoOrNull(undone_at),
  };
}
