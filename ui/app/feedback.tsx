import type { VNode } from "preact";
import {
  type FeedbackVerdict,
  type PublicFeedback,
  VERDICT_WORDS,
  VERDICTS,
} from "../../src/common/feedback-text.js";
import { inWords } from "../format.js";
import type { Incident } from "../records.js";
import { Operation, Who } from "./operation.js";

type Answer = PublicFeedback | { status: "queued" };

const MEANINGS: Record<FeedbackVerdict, string> = {
  false_alarm: "Nothing was wrong. These windows are learned as ordinary.",
  expected: "The change was meant. It becomes the new normal.",
  real: "It was a problem. Nothing is learned from it.",
};

function outcomeOf(answer: Answer): string {
  if ("status" in answer) return "Stored. It will be carried out when an evaluator takes it up.";
  return `The incident is ${answer.undone_at ? "no longer " : ""}marked as ${VERDICT_WORDS[answer.verdict]}.`;
}

/** The buttons that give, change and undo the verdict on an incident. */
export function FeedbackControls({
  incident: { id, model, closed_at, feedback },
}: {
  incident: Incident;
}): VNode {
  const path = `incidents/${encodeURIComponent(id)}/feedback`;
  return (
    <>
      <Operation
        verb={feedback ? "Change feedback" : "Give feedback"}
        question={`What was this incident of ${model}?`}
        path={path}
        outcome={outcomeOf}
      >
        <div class="choices" role="radiogroup" aria-label="Verdict">
          {VERDICTS.map((verdict) => (
            <label key={verdict}>
              <input type="radio" name="verdict" value={verdict} required />
              <span>
                <b>{inWords(verdict)}</b> <span class="muted">{MEANINGS[verdict]}</span>
              </span>
            </label>
          ))}
        </div>
        {closed_at === null && (
          <p>The first two close the incident now, resolve its alerts and end a fallback that it caused.</p>
        )}
        <label>
          Note (optional)
          <input name="note" maxLength={1000} autocomplete="off" />
        </label>
        <Who />
      </Operation>
      {feedback && (
        <Operation
          verb="Undo feedback"
          question={`Stop marking this incident as ${VERDICT_WORDS[feedback.verdict]}`}
          path={path}
          method="DELETE"
          outcome={outcomeOf}
        >
          <p>
            What was learned from it is forgotten. A closed incident stays closed; if its trouble lasts, a new
            one opens.
          </p>
          <Who />
        </Operation>
      )}
    </>
  );
}
