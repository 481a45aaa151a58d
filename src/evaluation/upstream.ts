import { withDeadline } from "../common/deadline.js";
import type { Finding } from "../common/finding.js";
import { SECOND } from "../common/time.js";

const TIMEOUT = 5 * SECOND;

/** What is wrong, or null. The URL is left out, since it may hold a secret. */
async function faultOf(url: string): Promise<string | null> {
  try {
    const response = await withDeadline(TIMEOUT, undefined, (signal) =>
      fetch(url, { signal, redirect: "manual" }),
    );
    await response.body?.cancel();
    return response.ok ? null : `answers ${response.status}`;
  } catch {
    return "does not answer";
  }
}

/** Asks each configured health URL. A healthy feed says nothing of the model, so it never makes a window `ok`. */
export function checkUpstream(urls: Readonly<Record<string, string>>): Promise<Finding[]> {
  return Promise.all(
    Object.entries(urls).map(async ([subject, url]): Promise<Finding> => {
      const fault = await faultOf(url);
      const reason = `The health check of ${subject} ${fault ?? "passes"}`;
      return {
        detector: "upstream",
        subject,
        status: fault ? "critical" : "ok",
        rows: 0,
        reason,
        metrics: {},
      };
    }),
  );
}
