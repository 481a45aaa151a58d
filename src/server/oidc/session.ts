// A session is signed rather than stored, so that any replica can check it.
import { createHmac, timingSafeEqual } from "node:crypto";

export interface Session {
  name: string;
  /** Only those that the configuration names. What they allow is looked up on each request. */
  groups: string[];
  expires: number;
}

const FORM = /^session\.([\w-]+)\.([\w-]{43})$/;

const signatureOf = (payload: string, key: string): string =>
  createHmac("sha256", key).update(payload).digest("base64url");

export function sessionToken(session: Session, key: string): string {
  const payload = Buffer.from(JSON.stringify(session)).toString("base64url");
  return `session.${payload}.${signatureOf(payload, key)}`;
}

/** Undefined unless the token was signed with the key, and has yet to expire. */
export function sessionIn(token: string, key: string, now: number): Session | undefined {
  const [, payload, signature] = FORM.exec(token) ?? [];
  if (
    !payload ||
    !signature ||
    !timingSafeEqual(Buffer.from(signature), Buffer.from(signatureOf(payload, key)))
  )
    return undefined;
  const session: Session = JSON.parse(Buffer.from(payload, "base64url").toString());
  return now < session.expires ? session : undefined;
}
