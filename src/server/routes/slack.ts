import { buffer } from "node:stream/consumers";
import { z } from "zod";
import { messageOf } from "../../common/errors.js";
import type { ChannelOf } from "../../config/channels.js";
import { bodyChunks } from "../body.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";
import { applyClick } from "../slack/apply-click.js";
import { type Click, readClick } from "../slack/click.js";
import { isReplyUrl, reply } from "../slack/reply.js";
import { headerFault, isSignedWith } from "../slack/signature.js";

type Request = Call<unknown, unknown>;
type Slack = ChannelOf<"slack">;

const BODY_BYTES = 2 ** 20;

/** Gives the body, and the channels whose secret signed it. One Slack app may serve several. */
async function verify({
  config,
  request,
  now,
}: Request): Promise<{ body: Buffer; signers: Map<string, Slack> }> {
  const signed = {
    timestamp: request.get("x-slack-request-timestamp") ?? "",
    signature: request.get("x-slack-signature") ?? "",
  };
  const fault = headerFault(signed, now);
  if (fault !== null) throw new Problem(401, fault);
  const body = await buffer(bodyChunks(request, BODY_BYTES));
  const signers = new Map<string, Slack>();
  for (const [name, channel] of Object.entries(config.channels)) {
    if (
      channel.type === "slack" &&
      channel.signing_secret &&
      isSignedWith(channel.signing_secret, signed, body)
    )
      signers.set(name, channel);
  }
  if (signers.size === 0) throw new Problem(401, "The signature matches no Slack channel's signing_secret.");
  return { body, signers };
}

async function outcomeOf(call: Request, click: Click, { operators = [] }: Slack): Promise<string> {
  const { user, button, channel } = click;
  if (!operators.includes(user)) {
    call.log.warn({ channel, user, button }, "Slack user is not an operator");
    return `You may not use these buttons, so nothing was changed. Your id, ${user}, is not among this channel's operators.`;
  }
  return applyClick(call, click).catch((error: unknown) => {
    call.log.error({ channel, button, error: messageOf(error) }, "cannot apply a Slack click");
    return "That may not have been stored. The service's log has the cause; it is safe to click again.";
  });
}

async function answer(call: Request, click: Click, slack: Slack): Promise<void> {
  const { channel, responseUrl = "" } = click;
  const outcome = await outcomeOf(call, click, slack);
  if (!isReplyUrl(responseUrl, slack.url)) return call.log.warn({ channel }, "response_url is not Slack's");
  await reply(responseUrl, outcome).catch((error: unknown) =>
    call.log.warn({ channel, error: messageOf(error) }, "cannot reply to a Slack click"),
  );
}

export const slackRoute: Route = route(
  {
    method: "post",
    path: "/v1/slack/interactions",
    summary: "A click on a Slack button, signed by Slack",
    // The signature stands in for a token.
    scope: "public",
    documentation: {
      takes: { "application/x-www-form-urlencoded": z.object({ payload: z.string() }) },
      headers: z.object({ "X-Slack-Signature": z.string(), "X-Slack-Request-Timestamp": z.string() }),
      gives: [],
    },
  },
  async (call) => {
    const { body, signers } = await verify(call);
    const click = readClick(body);
    const slack = click && signers.get(click.channel);
    if (click && !slack)
      throw new Problem(403, "That button belongs to no channel with this signing_secret.");
    // Slack waits 3 seconds, and the responder may take longer. The outcome goes to `response_url`.
    call.response.end();
    // A click that changes something writes its own entry.
    call.audit.skip();
    if (click && slack) await call.clicks.run(click.target, () => answer(call, click, slack));
  },
);
