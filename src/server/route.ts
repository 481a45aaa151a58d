import type { Request, Response } from "express";
import { z } from "zod";
import type { Baselines } from "../baselines/baselines.js";
import { InputError } from "../common/errors.js";
import type { KeyedMutex } from "../common/keyed-mutex.js";
import type { Logger } from "../common/log.js";
import type { Config } from "../config/schema.js";
import type { Intake } from "../ingest/intake.js";
import { parseBytes } from "../ingest/json.js";
import type { Pairs } from "../ingest/kserve-pairs.js";
import type { RecordDecoder } from "../ingest/record-decoder.js";
import type { ModelLocks } from "../runtime/model-locks.js";
import type { Store } from "../store/db/store.js";
import type { Caller, Requirement } from "./access.js";
import { RequestAudit } from "./auditing.js";
import type { BodyBudget } from "./body.js";

/** The parts of the running service that routes work with. */
export interface Context {
  config: Config;
  store: Store;
  intake: Intake;
  records: RecordDecoder;
  pairs: Pairs;
  baselines: Baselines;
  /** By model: why its configured baseline could not be registered. */
  baselineProblems: ReadonlyMap<string, string>;
  budget: BodyBudget;
  /** Slack clicks, which are worked on after they are answered: one at a time for each target. */
  clicks: KeyedMutex;
  locks: ModelLocks;
  /** Writes the page at /metrics. */
  scrape(): Promise<string>;
  log: Logger;
}

export interface Call<Query, Body> extends Context {
  caller: Caller;
  request: Request;
  response: Response;
  /** A path parameter. */
  param(name: string): string;
  query: Query;
  body: Body;
  now: number;
  audit: RequestAudit;
}

interface Description<Query, Body> extends Requirement {
  method: "get" | "post" | "put" | "delete";
  /** In Express's form: `/v1/models/:model`. */
  path: string;
  summary: string;
  /** A request that can change something gets an audit entry even if its handler writes none, unless this is set. */
  audited?: false;
  query?: z.ZodType<Query>;
  /** A JSON body. Without one, the handler reads the request itself if it needs to. */
  body?: z.ZodType<Body>;
  /** For /openapi.json: what the handler reads by itself, and what it answers. */
  documentation?: {
    /** Bodies by media type; null for one without a schema. */
    takes?: Record<string, z.ZodType | null>;
    headers?: z.ZodObject;
    /** The answer's media types, unless it is JSON. */
    gives?: string[];
    /** What a JSON answer holds. */
    answer?: z.ZodType;
  };
}

export interface Route extends Description<unknown, unknown> {
  serve(context: Context & { caller: Caller }, request: Request, response: Response): Promise<void>;
}

export function checked<T>(schema: z.ZodType<T> | undefined, value: unknown, where: string): T {
  const result = (schema ?? z.unknown()).safeParse(value);
  if (result.success) return result.data as T;
  const faults = result.error.issues.map(({ path, message }) => `${path.join(".") || where}: ${message}`);
  throw new InputError(faults.join("; "));
}

/** Declares a route. What `handle` returns is sent as JSON, unless it has answered by itself. */
export function route<Query, Body>(
  description: Description<Query, Body>,
  handle: (call: Call<Query, Body>) => Promise<unknown>,
): Route {
  return {
    ...description,
    async serve(context, request, response) {
      const query = checked(description.query, request.query, "query");
      const read = async (bytes: Buffer): Promise<unknown> => (bytes.length === 0 ? {} : parseBytes(bytes));
      const body = checked(
        description.body,
        description.body && (await context.budget.withBody(request, read)),
        "body",
      );
      const param = (name: string): string => String(request.params[name]);
      const { store, caller } = context;
      const now = Date.now();
      const audit = new RequestAudit(store.queries, description, {
        caller,
        params: request.params,
        body,
        now,
      });
      const result = await handle({ ...context, request, response, param, query, body, now, audit });
      await audit.finish();
      if (!response.headersSent) response.json(result);
    },
  };
}
