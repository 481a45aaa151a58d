import { withDeadline } from "../../common/deadline.js";
import { SECOND } from "../../common/time.js";
import { DeliveryError } from "../delivery.js";

const TIMEOUT = 10 * SECOND;

function retryAfter(response: Response): number | undefined {
  const value = response.headers.get("retry-after") ?? "";
  const wait = /^\d+$/.test(value) ? Number(value) * SECOND : Date.parse(value) - Date.now();
  return wait > 0 ? wait : undefined;
}

/** The error's code alone, since its message can hold the URL. */
function causeOf(error: unknown): string {
  const { name, cause } = error as Error & { cause?: { code?: string } };
  return name === "TimeoutError" ? "no answer in time" : `cannot connect (${cause?.code ?? name})`;
}

/** Posts JSON once. Only 2xx is a success; redirects are not followed. */
export async function postJson(
  url: string,
  body: string,
  { headers = {}, signal }: { headers?: Record<string, string>; signal: AbortSignal },
): Promise<void> {
  const response = await withDeadline(TIMEOUT, signal, (deadline) =>
    fetch(url, {
      method: "POST",
      body,
      headers: { "content-type": "application/json", "user-agent": "driftwarden", ...headers },
      redirect: "manual",
      signal: deadline,
    }),
  ).catch((error: unknown) => {
    throw new DeliveryError(causeOf(error));
  });
  await response.body?.cancel();
  if (response.ok) return;
  const permanent = response.status < 500 && ![408, 425, 429].includes(response.status);
  throw new DeliveryError(`the receiver answered ${response.status}`, {
    permanent,
    retryAfter: retryAfter(response),
  });
}
