import { messageOf } from "../../common/errors.js";
import { SECOND } from "../../common/time.js";
import type { SaslConfig } from "../../config/kafka.js";
import { askJson, basic } from "./http.js";

const formEncoded = (text: string): string => new URLSearchParams({ "": text }).toString().slice(1);

async function requestToken(config: SaslConfig): Promise<{ token: string; lifetime: number }> {
  const { token_url = "", client_id = "", client_secret = "", scope, audience } = config;
  const headers = {
    accept: "application/json",
    authorization: basic(formEncoded(client_id), formEncoded(client_secret)),
  };
  const form = new URLSearchParams({
    grant_type: "client_credentials",
    ...(scope && { scope }),
    ...(audience && { audience }),
  });
  const { status, body } = await askJson(token_url, { method: "POST", headers, body: form }).catch(
    (error: unknown) => {
      throw new Error(`token_url ${messageOf(error)}`);
    },
  );
  const { access_token, expires_in, error } = body;
  if (status === 200 && typeof access_token === "string")
    return { token: access_token, lifetime: (Number(expires_in) || 0) * SECOND };
  // Only the standard's codes are repeated: a description may hold what was sent.
  const code =
    typeof error === "string" && /^(invalid|unauthorized|unsupported|access)_[a-z_]+$/.test(error)
      ? error
      : "no token";
  throw new Error(`token_url answered ${status} (${code})`);
}

/** Gives tokens by the client credentials grant. Connections share each one for the first half of its life. */
export function clientCredentials(config: SaslConfig): () => Promise<string> {
  let held: { token: Promise<string>; until: number } | undefined;
  const renew = (now: number): NonNullable<typeof held> => {
    const next = {
      until: Number.POSITIVE_INFINITY,
      token: requestToken(config).then(
        ({ token, lifetime }) => {
          next.until = now + lifetime / 2;
          return token;
        },
        (error: unknown) => {
          held = undefined;
          throw error;
        },
      ),
    };
    return next;
  };
  return () => {
    const now = Date.now();
    if (!held || now >= held.until) held = renew(now);
    return held.token;
  };
}
