import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import type { RetrainRequest } from "./pipeline.js";

/** Any other path, such as the old pager's, is gone. */
const STATUSES = new Map([
  ["/chat", 204],
  ["/retrain", 202],
]);

export interface DemoReceiver {
  url: string;
  /** Each retrain that has been asked for, once. */
  retrains: Map<string, RetrainRequest>;
  stop(): Promise<void>;
}

/** The systems that the service calls, on loopback: a chat room, and a training pipeline's webhook. */
export async function startReceiver(): Promise<DemoReceiver> {
  const retrains = new Map<string, RetrainRequest>();
  const server = createServer(async (request, response) => {
    const message = (await json(request).catch(() => null)) as { data?: RetrainRequest } | null;
    if (request.url === "/retrain" && message?.data) retrains.set(message.data.id, message.data);
    response.writeHead(STATUSES.get(request.url ?? "") ?? 410).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    retrains,
    async stop() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
