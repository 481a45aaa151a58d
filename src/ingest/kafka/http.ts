import { withDeadline } from "../../common/deadline.js";
import { SECOND } from "../../common/time.js";
import { isObject } from "../event-schema.js";

const TIMEOUT = 10 * SECOND;

export interface JsonAnswer {
  status: number;
  /** Empty unless it was a JSON object. */
  body: Record<string, unknown>;
}

export const basic = (username: string, password: string): string =>
  `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;

/** One request. A failure is named by its code alone, since its message can hold the URL. */
export function askJson(url: string, request: RequestInit, signal?: AbortSignal): Promise<JsonAnswer> {
  return withDeadline(TIMEOUT, signal, async (deadline) => {
    const response = await fetch(url, { ...request, redirect: "manual", signal: deadline });
    const body: unknown = await response.json().catch(() => undefined);
    return { status: response.status, body: isObject(body) ? body : {} };
  }).catch((error: Error & { cause?: { code?: string } }) => {
    throw new Error(`cannot be reached (${error.cause?.code ?? error.name})`);
  });
}
