import { z } from "zod";
import { type ButtonName, buttonName, buttonValue } from "../../alerting/channels/slack-buttons.js";
import { digest } from "../../common/digest.js";
import { InputError } from "../../common/errors.js";
import { checked } from "../route.js";

/** A press of one of our buttons. */
export interface Click {
  /** The same if Slack's request is sent again. */
  id: string;
  button: ButtonName;
  channel: string;
  /** The id of the action, thread or incident. */
  target: string;
  user: string;
  actor: string;
  responseUrl: string | undefined;
}

const blockActions = z.object({
  user: z.object({ id: z.string().min(1).max(50), username: z.string().max(100).optional() }),
  response_url: z.string().optional(),
  actions: z.array(z.object({ action_id: z.string(), value: z.string().optional(), action_ts: z.string() })),
});

function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError(`${what} is not JSON.`);
  }
}

/** Reads Slack's form. Null for anything else that Slack sends to the same URL, such as its certificate check. */
export function readClick(body: Buffer): Click | null {
  const text = new URLSearchParams(body.toString()).get("payload");
  const payload = text === null ? null : parseJson(text, "The form's payload");
  if (Object(payload).type !== "block_actions") return null;
  const { user, response_url, actions } = checked(blockActions, payload, "payload");
  const [action] = actions;
  const button = buttonName.safeParse(action?.action_id).data;
  if (!action || !button) return null;
  const { channel, id } = checked(buttonValue, parseJson(action.value ?? "", "The button's value"), "value");
  return {
    id: digest("slack", user.id, action.action_ts, button, id),
    button,
    channel,
    target: id,
    user: user.id,
    // People can change their names, so the id comes first.
    actor: `slack:${user.id}${user.username ? ` (${user.username})` : ""}`,
    responseUrl: response_url,
  };
}
