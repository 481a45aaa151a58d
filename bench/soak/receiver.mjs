// The outside world: it takes pages and actions, and serves the feeds' health URLs.
import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

/** Long enough for a fault to fall between a message's arrival and the record of it. */
const ANSWER_AFTER = 150;

export async function startReceiver() {
  const receiver = Object.assign(new EventEmitter(), { pages: [], actions: [], failing: new Set() });
  const server = createServer(async (request, response) => {
    const [, kind, model] = request.url.split("/");
    if (kind === "health") return response.writeHead(receiver.failing.has(model) ? 503 : 200).end();
    const message = await json(request).catch(() => null);
    if (!message) return response.destroy();
    receiver[kind].push({ id: request.headers["webhook-id"], ...message });
    receiver.emit("message");
    setTimeout(() => response.end(), ANSWER_AFTER);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(receiver, {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  });
}
