import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { quoted } from "../common/text.js";
import type { ServerConfig } from "../config/server.js";
import { isOpenToAll } from "../config/server.js";

function hostOf(url: string): URL | undefined {
  return URL.canParse(url) ? new URL(url) : undefined;
}

/** Names that no website can point at this service: addresses, and names that public DNS does not hold. */
function isPrivateName(name: string): boolean {
  return (
    isIP(name.replace(/^\[|\]$/g, "")) !== 0 ||
    !name.includes(".") ||
    /\.(localhost|svc|cluster\.local|internal)$/.test(name)
  );
}

/**
 * Why a request may come from a web page in the user's browser, or null. Such a page can post across
 * origins, or rebind its own name to this address and read. It cannot know a token.
 */
export function crossSiteFault(headers: IncomingHttpHeaders, server: ServerConfig): string | null {
  if (!isOpenToAll(server) && /^bearer /i.test(headers.authorization ?? "")) return null;
  const [host, published] = [
    hostOf(`http://${headers.host ?? "localhost"}`),
    hostOf(server.public_url ?? ""),
  ];
  const names = [published?.hostname, ...server.allowed_hosts.map((name) => name.toLowerCase())];
  const welcome = host && (isPrivateName(host.hostname) || names.includes(host.hostname));
  if (!welcome && isOpenToAll(server)) {
    return `This service does not answer to the host ${quoted(headers.host ?? "")}. Add it to server.allowed_hosts.`;
  }
  const { origin } = headers;
  const ownOrigin =
    origin === undefined || hostOf(origin)?.host === headers.host || origin === published?.origin;
  // Following a link from elsewhere is fine; an image or a script that points here is not.
  const embedded = headers["sec-fetch-site"] === "cross-site" && headers["sec-fetch-mode"] !== "navigate";
  return ownOrigin && !embedded ? null : "Requests from another site's pages are refused.";
}
