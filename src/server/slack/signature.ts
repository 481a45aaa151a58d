import { createHmac, timingSafeEqual } from "node:crypto";
import { MINUTE, SECOND } from "../../common/time.js";

const TOLERANCE = 5 * MINUTE;

export interface Signed {
  /** The headers `X-Slack-Request-Timestamp` and `X-Slack-Signature`. */
  timestamp: string;
  signature: string;
}

/** Why these headers cannot be from a fresh request of Slack's, or null. */
export function headerFault({ timestamp, signature }: Signed, now: number): string | null {
  if (!/^v0=[0-9a-f]{64}$/.test(signature)) return "X-Slack-Signature is missing or malformed.";
  if (!/^\d{1,12}$/.test(timestamp)) return "X-Slack-Request-Timestamp is missing or malformed.";
  return Math.abs(now - Number(timestamp) * SECOND) > TOLERANCE
    ? "X-Slack-Request-Timestamp is more than five minutes from this service's clock."
    : null;
}

export function isSignedWith(secret: string, { timestamp, signature }: Signed, body: Buffer): boolean {
  const digest = createHmac("sha256", secret).update(`v0:${timestamp}:`).update(body).digest("hex");
  const [expected, offered] = [Buffer.from(`v0=${digest}`), Buffer.from(signature)];
  return expected.length === offered.length && timingSafeEqual(expected, offered);
}
