import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll } from "vitest";

const servers = [];
afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

/** A loopback server that keeps what it is sent. Replace `answer` to change what it says. */
export async function startReceiver(answer = (_request, response) => response.end()) {
  const receiver = { requests: [], answer, url: "" };
  const server = createServer(async (incoming, response) => {
    const raw = await text(incoming).catch(() => "");
    const body = incoming.headers["content-type"]?.includes("json") && raw ? JSON.parse(raw) : raw;
    const request = { method: incoming.method, path: incoming.url, headers: incoming.headers, raw, body };
    receiver.requests.push(request);
    receiver.answer(request, response);
  });
  servers.push(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  receiver.url = `http://127.0.0.1:${server.address().port}`;
  return receiver;
}
