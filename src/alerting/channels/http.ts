import { unescape as percentDecode } from "node:querystring";
import { withDeadline } from "../../common/deadline.js";
import { SECOND } from "../../common/time.js";
import { DeliveryError } from "../delivery.js";

export const TIMEOUT = 10 * SECOND;

/** An answer other than 2xx. `retryAfter` is the header: seconds or a date. */
export function refusal(status: number, retryAfter: string | null | undefined): DeliveryError {
  const value = retryAfter ?? "";
  const wait = /^\d+$/.test(value) ? Number(value) * SECOND : Date.parse(value) - Date.now();
  return new DeliveryError(`the receiver answered ${status}`, {
    permanent: status < 500 && ![408, 425, 429].includes(status),
    retryAfter: wait > 0 ? wait : undefined,
  });
}

/** A failed `fetch`, by its code alone, since its message can hold the URL. */
export function unreachable(error: unknown): DeliveryError {
  const { name, cause } = error as Error & { cause?: { code?: string } };
  return new DeliveryError(
    name === "TimeoutError" ? "no answer in time" : `cannot connect (${cause?.code ?? name})`,
  );
}

/** `path` under a base URL, which keeps its own path and query. */
export function below(base: string, path: string): string {
  const url = new URL(base);
  url.pathname = `${url.pathname.replace(/\/$/, "")}/${path}`;
  return url.href;
}

/** `fetch` refuses a URL with a login in it, so that goes in a header. */
function request(url: string, body: string, extra: Record<string, string>): Request {
  const target = new URL(url);
  const headers = new Headers({ "content-type": "application/json", "user-agent": "driftwarden" });
  if (target.username || target.password) {
    const login = percentDecode(`${target.username}:${target.password}`);
    headers.set("authorization", `Basic ${Buffer.from(login).toString("base64")}`);
    target.username = "";
    target.password = "";
  }
  for (const [name, value] of Object.entries(extra)) headers.set(name, value);
  return new Request(target, { method: "POST", body, headers, redirect: "manual" });
}

/** Posts JSON once. Only 2xx is a success; redirects are not followed. */
export async function postJson(
  url: string,
  body: string,
  { headers = {}, signal }: { headers?: Record<string, string>; signal: AbortSignal },
): Promise<void> {
  const response = await withDeadline(TIMEOUT, signal, (deadline) =>
    fetch(request(url, body, headers), { signal: deadline }),
  ).catch((error: unknown) => {
    throw unreachable(error);
  });
  // The status has said everything, so a body that breaks off is no failure.
  await response.body?.cancel().catch(() => undefined);
  if (!response.ok) throw refusal(response.status, response.headers.get("retry-after"));
}
