// The authorization code flow with PKCE. The browser's tab keeps the attempt, so that no cookie is needed.
import * as client from "openid-client";
import { messageOf } from "../../common/errors.js";
import type { OidcConfig } from "../../config/oidc.js";
import { Problem } from "../problem.js";

const TIMEOUT_SECONDS = 10;

export interface Attempt {
  verifier: string;
  state: string;
  nonce: string;
}

const discovered = new WeakMap<OidcConfig, client.Configuration>();

/** Asked at the first sign-in, so that a provider which is down does not stop the service from starting. */
async function discover(oidc: OidcConfig): Promise<client.Configuration> {
  const known = discovered.get(oidc);
  if (known) return known;
  const { issuer, client_id, client_secret, client_auth } = oidc;
  const withSecret = client_auth === "post" ? client.ClientSecretPost : client.ClientSecretBasic;
  // The configuration allows plain HTTP only on loopback.
  const execute = [
    client.enableNonRepudiationChecks,
    ...(issuer.startsWith("http:") ? [client.allowInsecureRequests] : []),
  ];
  const authentication = client_secret === undefined ? client.None() : withSecret(client_secret);
  const found = await client
    .discovery(new URL(issuer), client_id, undefined, authentication, { execute, timeout: TIMEOUT_SECONDS })
    .catch((error: unknown) => {
      throw new Problem(502, `The identity provider at ${issuer} cannot be used: ${messageOf(error)}`);
    });
  discovered.set(oidc, found);
  return found;
}

export async function beginSignIn(
  oidc: OidcConfig,
  returnTo: URL,
): Promise<{ url: string; attempt: Attempt }> {
  const attempt = {
    verifier: client.randomPKCECodeVerifier(),
    state: client.randomState(),
    nonce: client.randomNonce(),
  };
  const url = client.buildAuthorizationUrl(await discover(oidc), {
    redirect_uri: returnTo.href,
    scope: [...new Set(["openid", ...oidc.request])].join(" "),
    code_challenge: await client.calculatePKCECodeChallenge(attempt.verifier),
    code_challenge_method: "S256",
    state: attempt.state,
    nonce: attempt.nonce,
  });
  return { url: url.href, attempt };
}

/** What the provider says of the person whom it sent back to `returned`. */
export async function finishSignIn(
  oidc: OidcConfig,
  returned: URL,
  attempt: Attempt,
): Promise<Record<string, unknown>> {
  const provider = await discover(oidc);
  try {
    const checks = {
      pkceCodeVerifier: attempt.verifier,
      expectedState: attempt.state,
      expectedNonce: attempt.nonce,
    };
    const tokens = await client.authorizationCodeGrant(provider, returned, checks);
    const claims = tokens.claims() as client.IDToken;
    // Some providers keep the ID token small, and give the rest only when asked.
    const isWhole = [oidc.groups_claim, oidc.name_claim].every((claim) => Object.hasOwn(claims, claim));
    if (isWhole || !provider.serverMetadata().userinfo_endpoint) return claims;
    return { ...(await client.fetchUserInfo(provider, tokens.access_token, claims.sub)), ...claims };
  } catch (error) {
    const { error: code, error_description: why = code } = error as {
      error?: string;
      error_description?: string;
    };
    throw new Problem(400, `The sign-in was not completed: ${why ?? messageOf(error)}`);
  }
}
