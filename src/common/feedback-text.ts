// Feedback as people see it. The UI imports this file, so it needs nothing of Node.

export const VERDICTS = ["false_alarm", "expected", "real"] as const;
export type FeedbackVerdict = (typeof VERDICTS)[number];

/** What follows "marked as". */
export const VERDICT_WORDS: Record<FeedbackVerdict, string> = {
  false_alarm: "a false alarm",
  expected: "expected",
  real: "real",
};

/** As the API shows it. */
export interface PublicFeedback {
  id: string;
  model: string;
  incident: string;
  verdict: FeedbackVerdict;
  note: string;
  actor: string;
  at: string;
  subjects: string[];
  from: string;
  to: string;
  undone_at: string | null;
  undone_by: string | null;
}

/** "as real by on-call: the feed was down". */
export function describeFeedback({
  verdict,
  actor,
  note,
}: Pick<PublicFeedback, "verdict" | "actor" | "note">): string {
  return `as ${VERDICT_WORDS[verdict]} by ${actor}${note ? `: ${note}` : ""}`;
}
