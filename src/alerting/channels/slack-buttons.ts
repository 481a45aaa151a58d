import type { Button, KnownBlock } from "@slack/web-api";
import { z } from "zod";
import { type FeedbackVerdict, VERDICT_WORDS, VERDICTS } from "../../common/feedback-text.js";
import type { Notification } from "../notification.js";
import { oneLine } from "./message.js";
import { plainText } from "./slack-blocks.js";

/** A button's `action_id`. Messages stay in Slack for years, so these and `buttonValue` must not change. */
export const buttonName = z.enum(["approve", "reject", "acknowledge", ...VERDICTS]);
export type ButtonName = z.output<typeof buttonName>;

/** The configured channel that showed the button, and the id of its action, thread or incident. */
export const buttonValue = z.object({ channel: z.string(), id: z.string() });

const MOST_PROPOSALS = 3;
const LABEL = 75;
const QUESTION = 300;

const VERDICT_LABELS: Record<FeedbackVerdict, string> = {
  false_alarm: "False alarm",
  expected: "Expected",
  real: "Real problem",
};

function button(name: ButtonName, label: string, value: z.output<typeof buttonValue>): Button {
  return {
    type: "button",
    action_id: name,
    text: plainText(oneLine(label), LABEL),
    value: JSON.stringify(value),
  };
}

/** For a click that moves traffic or closes an incident. */
function confirmed(plain: Button, question: string): Button {
  const confirm = {
    title: plainText("Are you sure?", LABEL),
    text: plainText(oneLine(question), QUESTION),
    confirm: plainText("Yes", LABEL),
    deny: plainText("Cancel", LABEL),
  };
  return { ...plain, confirm };
}

function decisionButtons({ channel, model, story }: Notification): Button[][] {
  return (story.proposals ?? []).slice(0, MOST_PROPOSALS).map(({ id, summary }) => [
    {
      ...confirmed(button("approve", `Approve: ${summary}`, { channel, id }), `${summary}, for ${model}.`),
      style: "primary",
    },
    confirmed(button("reject", "Reject", { channel, id }), `Reject for ${model}: ${summary}.`),
  ]);
}

function verdictButtons({ channel, story: { incident, cause } }: Notification): Button[] {
  if (incident === null) return [];
  return VERDICTS.map((verdict) => {
    const plain = button(verdict, VERDICT_LABELS[verdict], { channel, id: incident });
    const question = `This closes the incident as ${VERDICT_WORDS[verdict]}, and ends its fallback. ${cause ?? ""}`;
    return verdict === "real" ? plain : confirmed(plain, question.trim());
  });
}

/** The rows of buttons under a message. */
export function slackButtons(notification: Notification): KnownBlock[] {
  const { type, channel, thread, firing } = notification;
  const asksAttention = firing.length > 0 && type !== "alert.acknowledged";
  const rows = [
    ...(firing.length > 0 ? decisionButtons(notification) : []),
    [
      ...(asksAttention ? [button("acknowledge", "Acknowledge", { channel, id: thread })] : []),
      ...verdictButtons(notification),
    ],
  ];
  return rows.filter((elements) => elements.length > 0).map((elements) => ({ type: "actions", elements }));
}
