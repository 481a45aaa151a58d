import type { Span } from "../common/time.js";
import type { Kind, StateRecord } from "../store/state.js";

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
