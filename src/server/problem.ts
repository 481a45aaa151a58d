import { STATUS_CODES } from "node:http";
import type { ErrorRequestHandler } from "express";
import { InputError, messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { StoreFull, StoreUnavailable } from "../store/db/unavailable.js";

/** An error with its HTTP status, sent as an RFC 9457 problem document. */
export class Problem extends Error {
  override readonly name = "Problem";

  constructor(
    readonly status: number,
    detail: string,
    readonly members: object = {},
  ) {
    super(detail);
  }
}

function toProblem(error: unknown): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof InputError) return new Problem(400, error.message);
  if (error instanceof URIError) return new Problem(400, "The URL is not properly percent-encoded.");
  if (error instanceof StoreFull) return new Problem(503, error.message);
  if (error instanceof StoreUnavailable)
    return new Problem(503, "The store is unavailable. Send the request again.");
  return new Problem(500, "The request failed. The service's log has the cause.");
}

export function sendProblems(log: Logger): ErrorRequestHandler {
  return (error, request, response, _next) => {
    const { status, message, members } = toProblem(error);
    if (status >= 500)
      log.error({ method: request.method, path: request.path, error: messageOf(error) }, "request failed");
    if (response.headersSent) return void response.destroy();
    if (status === 401) response.set("www-authenticate", "Bearer");
    if (status === 429 || status === 503) response.set("retry-after", "1");
    response
      .status(status)
      .type("application/problem+json")
      .json({ type: "about:blank", title: STATUS_CODES[status], status, detail: message, ...members });
  };
}
