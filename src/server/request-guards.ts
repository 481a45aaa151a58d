import type { Request, RequestHandler } from "express";
import helmet from "helmet";
import type { Config } from "../config/schema.js";
import { authorise, type Caller, identifier, type Requirement } from "./access.js";
import { crossSiteFault } from "./browser-guard.js";
import { Problem } from "./problem.js";
import { RateLimit } from "./rate-limit.js";

const SELF = ["'self'"];
const NONE = ["'none'"];

/** What every request meets first, whether or not it has a route. */
export function guards({ server }: Config): RequestHandler[] {
  const directives = {
    defaultSrc: SELF,
    imgSrc: [...SELF, "data:"],
    formAction: SELF,
    baseUri: NONE,
    objectSrc: NONE,
    frameAncestors: NONE,
  };
  return [
    helmet({
      contentSecurityPolicy: { useDefaults: false, directives },
      strictTransportSecurity: server.tls !== undefined && { includeSubDomains: false },
      xFrameOptions: { action: "deny" },
    }),
    (request, _response, next) => {
      const fault = crossSiteFault(request.headers, server);
      next(fault === null ? undefined : new Problem(403, fault));
    },
  ];
}

/** Gives the function that lets a request through to a route, before any of its body is read. */
export function requestAuthoriser(config: Config): (request: Request, needs: Requirement) => Caller {
  const identify = identifier(config);
  const rate = new RateLimit(config.server.rate_limit);
  return (request, needs) => {
    const caller = identify(request.headers.authorization, needs, Date.now());
    const who = caller.name === null ? `address ${request.socket.remoteAddress}` : `token ${caller.name}`;
    // A flood must not make the probes fail, and get the process killed.
    if (needs.scope !== "public" && !rate.admits(who, Date.now())) {
      throw new Problem(
        429,
        `That is more than the limit of ${rate.perSecond} requests a second (server.rate_limit).`,
      );
    }
    const { model } = request.params;
    authorise(caller, needs, model === undefined ? undefined : String(model));
    return caller;
  };
}
