import type { Logger, WebClient } from "@slack/web-api";
import { withDeadline } from "../../common/deadline.js";
import { SECOND } from "../../common/time.js";
import type { ChannelOf } from "../../config/channels.js";
import { DeliveryError } from "../delivery.js";
import { refusal, TIMEOUT, unreachable } from "./http.js";

type Library = typeof import("@slack/web-api");

/** Of the errors that come as `ok: false`, those that a later attempt may not meet. */
const PASSING = new Set([
  "fatal_error",
  "internal_error",
  "message_limit_exceeded",
  "org_login_required",
  "rate_limited",
  "ratelimited",
  "request_timeout",
  "service_unavailable",
  "team_added_to_org",
]);

const FIXES = new Map([
  ["not_in_channel", "Invite the app to the channel."],
  ["channel_not_found", "Check the channel, and invite the app to it if it is private."],
  ["invalid_auth", "Check the token."],
  ["missing_scope", "Give the app the chat:write scope."],
]);

function platformFailure(code: unknown, retryAfter: number | undefined): DeliveryError {
  // The library puts a body that is not JSON, such as a proxy's page, where the code belongs.
  if (typeof code !== "string" || !/^[a-z_]{1,60}$/.test(code)) {
    return new DeliveryError("the answer was not Slack's");
  }
  const fix = FIXES.get(code);
  return new DeliveryError(`Slack answered ${code}${fix ? `. ${fix}` : ""}`, {
    permanent: !PASSING.has(code),
    retryAfter: retryAfter && retryAfter * SECOND,
  });
}

/** The library's own messages can hold the URL, so none is passed on. */
function failureOf(error: unknown, slack: Library): DeliveryError {
  if (error instanceof slack.WebAPIPlatformError) {
    return platformFailure(error.data.error, error.data.response_metadata?.retryAfter);
  }
  if (error instanceof slack.WebAPIRateLimitedError) return refusal(429, String(error.retryAfter));
  if (error instanceof slack.WebAPIHTTPError) return refusal(error.statusCode, error.headers["retry-after"]);
  if (error instanceof slack.WebAPIRequestError) return unreachable(error.original);
  return new DeliveryError("Slack's answer could not be read");
}

function silentLogger({ LogLevel }: Library): Logger {
  const ignore = (): void => undefined;
  return {
    debug: ignore,
    info: ignore,
    warn: ignore,
    error: ignore,
    setLevel: ignore,
    setName: ignore,
    getLevel: () => LogLevel.ERROR,
  };
}

/** Makes one call. Left to its defaults, the client would wait for ever and retry for half an hour. */
export async function callSlack<T>(
  { token, url }: ChannelOf<"slack">,
  signal: AbortSignal,
  call: (chat: WebClient["chat"]) => Promise<T>,
): Promise<T> {
  const slack = await import("@slack/web-api");
  return withDeadline(TIMEOUT, signal, (deadline) => {
    const client = new slack.WebClient(token, {
      slackApiUrl: url,
      retryConfig: { retries: 0 },
      rejectRateLimitedCalls: true,
      logger: silentLogger(slack),
      fetch: (target, request) => fetch(target, { ...request, signal: deadline }),
    });
    return call(client.chat);
  }).catch((error: unknown) => {
    throw failureOf(error, slack);
  });
}
