import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type RequestListener, type Server } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { type AddressInfo, isIPv4 } from "node:net";
import { InputError, messageOf } from "../common/errors.js";
import { SECOND } from "../common/time.js";
import type { ServerConfig } from "../config/server.js";
import { isOpenToAll } from "../config/server.js";

/** Within Kubernetes' default 30 seconds, with time left to close the store. */
const DRAIN = 15 * SECOND;

export interface Listener {
  url: string;
  /** Lets requests in progress finish. */
  stop(): Promise<void>;
}

export function checkExposure(server: ServerConfig): void {
  const { host, allow_anonymous } = server;
  const loopback = host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
  if (loopback || allow_anonymous || !isOpenToAll(server)) return;
  throw new InputError(
    `On ${host || "every address"}, anyone who can reach the service could read its data and move traffic. ` +
      "Add server.tokens, or set server.allow_anonymous: true.",
  );
}

function serverFor(app: RequestListener, tls: ServerConfig["tls"]): Server {
  // Longer than load balancers keep an idle connection, so that they close it first.
  const options = { keepAliveTimeout: 75 * SECOND };
  if (!tls) return createServer(options, app);
  try {
    return createTlsServer({ ...options, cert: readFileSync(tls.cert), key: readFileSync(tls.key) }, app);
  } catch (error) {
    throw new InputError(`server.tls cannot be used: ${messageOf(error)}`);
  }
}

export async function listen(app: RequestListener, { host, port, tls }: ServerConfig): Promise<Listener> {
  const server = serverFor(app, tls);
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new InputError(`Cannot listen on ${host}:${port}: ${messageOf(error)}`);
  });
  return {
    url: `${tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async stop() {
      server.prependListener("request", (_request, response) => response.setHeader("connection", "close"));
      const sweep = setInterval(() => server.closeIdleConnections(), 50);
      const deadline = setTimeout(() => server.closeAllConnections(), DRAIN);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}
