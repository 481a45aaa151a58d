import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../src/common/errors.js";
import { DAY } from "../../src/common/time.js";
import { type ApiError, keepToken, request, useApi } from "../app/api.js";
import { useSubmit } from "../app/dialog.js";
import { useTitle } from "../app/location.js";
import { beginSignIn } from "../app/oidc.js";
import type { Me } from "../records.js";

const UNKNOWN = "The service does not know that token.";

/** The address is left alone, so a link from a message still leads where it should. */
export function SignIn({ onKnown, refusal }: { onKnown(me: Me): void; refusal?: string | undefined }): VNode {
  useTitle("Sign in");
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => field.current?.focus(), []);
  const { busy, fault, submit } = useSubmit(async (form) => {
    const token = String(form.get("token")).trim();
    // Anything else cannot be sent in a header.
    if (!/^[!-~]+$/.test(token)) throw new Error(UNKNOWN);
    const me = await request<Me>("me", undefined, { token }).catch((error: ApiError) => {
      throw error.status === 401 ? new Error(UNKNOWN) : error;
    });
    keepToken(token);
    onKnown(me);
  });
  const hasProvider = useApi<{ oidc: boolean }>("sign-in", {}, DAY).data?.oidc;
  const [trouble, setTrouble] = useState(refusal);
  return (
    <main class="sign-in">
      <form class="panel" onSubmit={submit}>
        <h1 class="brand">
          <img src="icon.svg" alt="" width="28" height="28" />
          Driftwarden
        </h1>
        {hasProvider && (
          <button
            type="button"
            class="primary"
            onClick={() => beginSignIn().catch((error) => setTrouble(messageOf(error)))}
          >
            Use single sign-on
          </button>
        )}
        {trouble && (
          <p class="notice critical" role="alert">
            {trouble}
          </p>
        )}
        <label>
          Token
          <input ref={field} type="password" name="token" autocomplete="current-password" required />
        </label>
        {fault}
        <button type="submit" class={hasProvider ? undefined : "primary"} aria-disabled={busy}>
          Sign in
        </button>
        <p class="muted small">
          Use one from <code>server.tokens</code> in the configuration: <code>read</code> to look,{" "}
          <code>operate</code> to act. It is kept until this tab closes.
        </p>
      </form>
    </main>
  );
}
