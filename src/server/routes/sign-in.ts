import { z } from "zod";
import { own } from "../../common/collections.js";
import { quoted } from "../../common/text.js";
import { iso } from "../../common/time.js";
import type { OidcConfig } from "../../config/oidc.js";
import { sessionToken } from "../oidc/session.js";
import { Problem } from "../problem.js";
import { RateLimit } from "../rate-limit.js";
import { type Call, type Route, route } from "../route.js";

/** These routes need no token, and each can cost the provider a request. */
const attempts = new RateLimit(20);

const secret = z.string().min(1).max(200);
const finishing = z.strictObject({
  query: z.string().max(10_000).describe("The query with which the provider sent the browser back."),
  attempt: z
    .strictObject({ verifier: secret, state: secret, nonce: secret })
    .describe("As it was given at the start."),
});

/** The provider's settings, and the page that it sends people back to. */
function signingIn({ config: { server }, request, now }: Call<unknown, unknown>): {
  oidc: OidcConfig;
  page: URL;
} {
  if (!server.oidc || !server.public_url)
    throw new Problem(404, "Sign-in by OpenID Connect is not set up (server.oidc).");
  if (!attempts.admits(String(request.socket.remoteAddress), now))
    throw new Problem(429, "That is too many sign-ins at once.");
  return { oidc: server.oidc, page: new URL(server.public_url.replace(/\/?$/, "/")) };
}

export const signInRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/sign-in",
      summary: "Whether people can sign in by OpenID Connect",
      scope: "public",
    },
    async ({ config }) => ({ oidc: config.server.oidc !== undefined }),
  ),
  route(
    {
      method: "post",
      path: "/v1/sign-in",
      summary: "Begin a sign-in: where to send the browser",
      scope: "public",
      audited: false,
    },
    async (call) => {
      const { oidc, page } = signingIn(call);
      return (await import("../oidc/provider.js")).beginSignIn(oidc, page);
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/sessions",
      summary: "Finish a sign-in, for a token that names the person",
      scope: "public",
      audited: false,
      body: finishing,
    },
    async (call) => {
      const { oidc, page } = signingIn(call);
      page.search = call.body.query;
      const claims = await (await import("../oidc/provider.js")).finishSignIn(oidc, page, call.body.attempt);
      const name = String(own(claims, oidc.name_claim) ?? claims.preferred_username ?? claims.sub);
      const groups = [own(claims, oidc.groups_claim)]
        .flat()
        .filter((group): group is string => typeof group === "string" && Object.hasOwn(oidc.groups, group));
      if (groups.length === 0)
        throw new Problem(
          403,
          `${quoted(name)} is in none of server.oidc.groups, by the claim ${quoted(oidc.groups_claim)}.`,
        );
      const expires = call.now + oidc.session;
      call.log.info({ name, groups }, "signed in");
      call.response.set("cache-control", "no-store");
      return { token: sessionToken({ name, groups, expires }, oidc.session_key), expires_at: iso(expires) };
    },
  ),
];
