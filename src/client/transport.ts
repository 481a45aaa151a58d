import http from "node:http";
import https from "node:https";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Settings } from "./settings.js";

const MAX_ANSWER_BYTES = 4 * 2 ** 20;
const compress = promisify(gzip);

export interface HttpResponse {
  status: number;
  retryAfter: string | undefined;
  /** Empty unless the service answered with a JSON object. */
  body: Record<string, unknown>;
}

/** HTTP that follows no redirect and does not keep the process alive. */
export class Transport {
  readonly #settings: Settings;
  readonly #protocol: typeof http | typeof https;
  readonly #agent: http.Agent;
  #closed = false;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#protocol = settings.base.protocol === "https:" ? https : http;
    // With a timeout, the agent retires idle sockets before the server's Keep-Alive hint runs out.
    this.#agent = new this.#protocol.Agent({ keepAlive: true, timeout: 5_000 });
  }

  get(path: string, headers: http.OutgoingHttpHeaders): Promise<HttpResponse> {
    return this.#request("GET", path, headers);
  }

  async post(path: string, lines: readonly string[], timeoutMs?: number): Promise<HttpResponse> {
    const headers = { "content-type": "application/x-ndjson", "content-encoding": "gzip" };
    return this.#request("POST", path, headers, await compress(lines.join(""), { level: 1 }), timeoutMs);
  }

  /** Also ends requests that are under way. */
  close(): void {
    this.#closed = true;
    this.#agent.destroy();
  }

  #request(
    method: string,
    path: string,
    headers: http.OutgoingHttpHeaders,
    body?: Buffer,
    timeoutMs: number = this.#settings.requestTimeoutMs,
  ): Promise<HttpResponse> {
    const { base, token } = this.#settings;
    return new Promise((resolve, reject) => {
      if (this.#closed) throw new Error("the client is closed");
      const request = this.#protocol.request(base, {
        method,
        path: base.pathname.replace(/\/+$/, "") + path,
        agent: this.#agent,
        headers: token ? { ...headers, authorization: `Bearer ${token}` } : headers,
      });
      const giveUp = (): void => {
        reject(new Error(`no answer within ${timeoutMs} ms`));
        request.destroy();
      };
      const timer = setTimeout(giveUp, timeoutMs).unref();
      request.on("socket", (socket) => socket.unref());
      request.on("response", (response) => readAnswer(response).then(resolve, reject));
      request.on("error", reject);
      request.on("close", () => clearTimeout(timer));
      request.end(body);
    });
  }
}

async function readAnswer(response: http.IncomingMessage): Promise<HttpResponse> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_ANSWER_BYTES) throw new Error("the answer is too large");
    chunks.push(chunk);
  }
  const body = parseObject(Buffer.concat(chunks).toString());
  return { status: response.statusCode ?? 0, retryAfter: response.headers["retry-after"], body };
}

function parseObject(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

export function describeAnswer({ status, body }: HttpResponse): string {
  return typeof body.detail === "string" ? `HTTP ${status}, ${body.detail}` : `HTTP ${status}`;
}
