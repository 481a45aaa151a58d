import type { IncomingMessage } from "node:http";
import { PassThrough } from "node:stream";
import { createGunzip } from "node:zlib";
import { messageOf } from "../common/errors.js";
import { LIMITS } from "../ingest/limits.js";
import { Problem } from "./problem.js";

function tooLarge(limit: number): Problem {
  return new Problem(413, `The body is larger than the limit of ${limit / 2 ** 20} MiB. Send it in parts.`);
}

/** A request's body, decompressed, up to `limit` bytes. What is left unread is discarded. */
export async function* bodyChunks(request: IncomingMessage, limit: number): AsyncGenerator<Buffer> {
  const encoding = request.headers["content-encoding"]?.toLowerCase() ?? "identity";
  if (!["identity", "gzip"].includes(encoding))
    throw new Problem(415, "Content-Encoding must be gzip, or absent.");
  if (Number(request.headers["content-length"]) > limit) throw tooLarge(limit);
  // Piped rather than read directly: leaving a loop over the request would close the socket unanswered.
  const stream = request.pipe(encoding === "gzip" ? createGunzip() : new PassThrough());
  request.once("error", (error) => stream.destroy(error));
  let size = 0;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > limit) throw tooLarge(limit);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof Problem ? error : new Problem(400, `The body cannot be read: ${messageOf(error)}`);
  } finally {
    request.unpipe(stream).resume();
  }
}

/** Bounds the memory that requests hold between arriving and being stored. */
export class BodyBudget {
  #held = 0;

  get held(): number {
    return this.#held;
  }

  /** Runs `work` on the whole body, or answers 429 if there is no room for it. */
  async withBody<T>(request: IncomingMessage, work: (body: Buffer) => Promise<T>): Promise<T> {
    const chunks: Buffer[] = [];
    let size = 0;
    try {
      for await (const chunk of bodyChunks(request, LIMITS.bodyBytes)) {
        if (this.#held + chunk.length > LIMITS.pendingBytes) {
          throw new Problem(429, "The store is behind. Send the request again shortly.");
        }
        this.#held += chunk.length;
        size += chunk.length;
        chunks.push(chunk);
      }
      return await work(Buffer.concat(chunks.splice(0)));
    } finally {
      this.#held -= size;
    }
  }
}
