import { accepted, authorization, callApi, type HttpResponse } from "../../alerting/channels/api.js";
import { below } from "../../alerting/channels/http.js";
import { DeliveryError } from "../../alerting/delivery.js";
import { MINUTE, SECOND } from "../../common/time.js";
import type { GithubConfig } from "../../config/action-targets.js";
import { fitted } from "./parameters.js";
import type { Target, TargetRequest } from "./target.js";

const HINTS = {
  401: "check the token",
  403: "the token may not start workflows",
  404: "check the names, and that the token can see the repository",
  422: "check the ref, and that the workflow declares the inputs action_id and request",
};

function dispatchOf(config: GithubConfig, { action, payload }: TargetRequest): [path: string, body: object] {
  const [action_id, request] = [action.id, fitted(payload)];
  if (config.type === "github_dispatch")
    return ["dispatches", { event_type: config.event_type, client_payload: { action_id, request } }];
  return [
    `actions/workflows/${encodeURIComponent(config.workflow)}/dispatches`,
    { ref: config.ref, inputs: { action_id, request: JSON.stringify(request) } },
  ];
}

/** GitHub says that a rate limit is used up with a 403 as well as a 429. */
function assertWithinRateLimit({ status, headers }: HttpResponse): void {
  const spent = headers.get("x-ratelimit-remaining") === "0";
  if (![403, 429].includes(status) || !(spent || headers.has("retry-after"))) return;
  const untilReset = Number(headers.get("x-ratelimit-reset")) * SECOND - Date.now();
  const wait = Number(headers.get("retry-after")) * SECOND || untilReset;
  throw new DeliveryError("the rate limit is used up", { retryAfter: wait > 0 ? wait : MINUTE });
}

export function githubTarget(config: GithubConfig): Target {
  const headers = { accept: "application/vnd.github+json", ...authorization(config) };
  return {
    name: "GitHub",
    async send(call, signal) {
      const [path, body] = dispatchOf(config, call);
      const url = below(config.url, `repos/${config.repository}/${path}`);
      const answer = await callApi("POST", url, { headers, body, signal });
      assertWithinRateLimit(answer);
      accepted(answer, HINTS);
      return undefined;
    },
  };
}
