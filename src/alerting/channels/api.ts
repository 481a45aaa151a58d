import { readFileSync } from "node:fs";
import { withDeadline } from "../../common/deadline.js";
import type { Login } from "../../config/action-targets.js";
import { isRecord } from "../../config/shape.js";
import { DeliveryError } from "../delivery.js";
import { refusal, TIMEOUT, unreachable } from "./http.js";

export interface HttpResponse {
  ok: boolean;
  status: number;
  headers: Headers;
  /** Empty unless it was a JSON object. */
  body: Record<string, unknown>;
}

/** Whoever renews the file may be halfway through, so a failure is worth another attempt. */
function readToken(path: string): string {
  let text: string;
  try {
    text = readFileSync(path, "utf8").trim();
  } catch (error) {
    throw new DeliveryError(`token_file cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
  if (!/^[!-~]+$/.test(text)) throw new DeliveryError("token_file does not hold one token");
  return text;
}

export function authorization({ username, password, token, token_file }: Login): Record<string, string> {
  if (username !== undefined)
    return { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}` };
  const bearer = token_file === undefined ? token : readToken(token_file);
  return bearer === undefined ? {} : { authorization: `Bearer ${bearer}` };
}

function objectIn(text: string): Record<string, unknown> {
  try {
    const parsed: unknown = JSON.parse(text);
    return isRecord(parsed) ? parsed : {};
  } catch {
    return {};
  }
}

/** One request to a JSON API whose answer matters. Redirects are not followed. */
export function callApi(
  method: "GET" | "POST" | "DELETE",
  url: string,
  { headers, body, signal }: { headers?: Record<string, string>; body?: object; signal: AbortSignal },
): Promise<HttpResponse> {
  const usual = { accept: "application/json", "user-agent": "driftwarden" };
  return withDeadline(TIMEOUT, signal, async (deadline) => {
    const response = await fetch(url, {
      method,
      redirect: "manual",
      signal: deadline,
      headers: { ...usual, ...(body && { "content-type": "application/json" }), ...headers },
      body: body ? JSON.stringify(body) : null,
    });
    const { ok, status } = response;
    return { ok, status, headers: response.headers, body: objectIn(await response.text()) };
  }).catch((error: unknown) => {
    throw unreachable(error);
  });
}

/** The body of a 2xx answer. Any other is thrown, with `hints` to its usual cause by status. */
export function accepted(answer: HttpResponse, hints: Record<number, string> = {}): Record<string, unknown> {
  if (answer.ok) return answer.body;
  const error = refusal(answer.status, answer.headers.get("retry-after"));
  // The answer's own words are left out: a server may repeat what it was sent, login included.
  if (hints[answer.status]) error.message += ` (${hints[answer.status]})`;
  throw error;
}
