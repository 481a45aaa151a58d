import { keepToken, request } from "./api.js";

const ATTEMPT = "driftwarden.sign-in";

/** Leaves for the identity provider. The page that was asked for is kept, to come back to. */
export async function beginSignIn(): Promise<void> {
  const { url, attempt } = await request<{ url: string; attempt: object }>("sign-in", {}, { token: null });
  sessionStorage.setItem(ATTEMPT, JSON.stringify({ attempt, hash: location.hash }));
  location.assign(url);
}

/** Trades the provider's answer for a token, if this tab has just come back with one. */
export async function finishSignIn(): Promise<void> {
  const [kept, query] = [sessionStorage.getItem(ATTEMPT), location.search];
  if (kept === null || !new URLSearchParams(query).has("state")) return;
  const { attempt, hash } = JSON.parse(kept) as { attempt: object; hash: string };
  sessionStorage.removeItem(ATTEMPT);
  history.replaceState(null, "", location.pathname + hash);
  keepToken((await request<{ token: string }>("sessions", { query, attempt }, { token: null })).token);
}
