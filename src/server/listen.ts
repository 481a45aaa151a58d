import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { InputError, messageOf } from "../common/errors.js";
import { SECOND } from "../common/time.js";
import type { Config } from "../config/schema.js";

/** Within Kubernetes' default 30 seconds, with time left to close the store. */
const DRAIN = 15 * SECOND;

export interface Listener {
  url: string;
  /** Lets requests in progress finish. */
  stop(): Promise<void>;
}

export async function listen(app: RequestListener, { host, port }: Config["server"]): Promise<Listener> {
  // Longer than load balancers keep an idle connection, so that they close it first.
  const server = createServer({ keepAliveTimeout: 75 * SECOND }, app);
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new InputError(`Cannot listen on ${host}:${port}: ${messageOf(error)}`);
  });
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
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
