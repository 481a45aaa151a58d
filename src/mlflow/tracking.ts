import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import { accepted, authorization, callApi } from "../alerting/channels/api.js";
import { below, unreachable } from "../alerting/channels/http.js";
import { DeliveryError } from "../alerting/delivery.js";
import { withDeadline } from "../common/deadline.js";
import { InputError } from "../common/errors.js";
import { MINUTE } from "../common/time.js";
import type { Login } from "../config/action-targets.js";
import { LIMITS } from "../ingest/limits.js";

const DOWNLOAD_TIMEOUT = 10 * MINUTE;
const LOGIN_HINTS = {
  401: "check the login",
  403: "check the login's permissions, and the server's --allowed-hosts",
};

export const tagsSchema = z
  .array(z.object({ key: z.string(), value: z.string().default("") }))
  .default([])
  .transform((tags) => new Map(tags.map(({ key, value }) => [key, value])));

/** An MLflow tracking server's REST API. */
export class Tracking {
  constructor(
    private readonly server: Login & { url: string },
    private readonly signal: AbortSignal,
  ) {}

  /** `absent` says what a 404 means. */
  async get<T>(
    path: string,
    query: Record<string, string>,
    schema: z.ZodType<T>,
    absent: string,
  ): Promise<T> {
    const url = this.#url(`api/2.0/mlflow/${path}`, query);
    const answer = await callApi("GET", url, { headers: authorization(this.server), signal: this.signal });
    return this.#parsed(schema, accepted(answer, { ...LOGIN_HINTS, 404: absent }));
  }

  async post<T>(path: string, body: object, schema: z.ZodType<T>): Promise<T> {
    const request = { headers: authorization(this.server), body, signal: this.signal };
    const answer = await callApi("POST", this.#url(`api/2.0/mlflow/${path}`, {}), request);
    return this.#parsed(schema, accepted(answer, LOGIN_HINTS));
  }

  /** The server fetches an artifact from wherever it is stored, so no login to that store is needed here. */
  download(path: string, query: Record<string, string>, file: string): Promise<void> {
    const headers = authorization(this.server);
    return withDeadline(DOWNLOAD_TIMEOUT, this.signal, async (signal) => {
      const response = await fetch(this.#url(path, query), { headers, signal, redirect: "manual" });
      if (!response.ok) await response.body?.cancel();
      const { ok, status } = response;
      accepted(
        { ok, status, headers: response.headers, body: {} },
        { ...LOGIN_HINTS, 404: `there is no artifact ${query.path}` },
      );
      await pipeline(bounded(response.body ?? []), createWriteStream(file));
    }).catch((error: unknown) => {
      throw error instanceof DeliveryError || error instanceof InputError ? error : unreachable(error);
    });
  }

  #url(path: string, query: Record<string, string>): string {
    const url = new URL(below(this.server.url, path));
    for (const [key, value] of Object.entries(query)) url.searchParams.set(key, value);
    return url.href;
  }

  #parsed<T>(schema: z.ZodType<T>, body: unknown): T {
    const result = schema.safeParse(body);
    if (!result.success) throw new DeliveryError("the answer was not MLflow's", { permanent: true });
    return result.data;
  }
}

async function* bounded(chunks: AsyncIterable<Uint8Array> | Uint8Array[]): AsyncGenerator<Uint8Array> {
  let bytes = 0;
  for await (const chunk of chunks) {
    bytes += chunk.length;
    if (bytes > LIMITS.baselineBytes)
      throw new InputError(`the artifact is larger than the limit of ${LIMITS.baselineBytes} bytes`);
    yield chunk;
  }
}
