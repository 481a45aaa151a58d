import { z } from "zod";
import { splitEvents } from "../../ingest/batch.js";
import { type Envelope, type EventKind, NOT_ALLOWED, type Receipt } from "../../ingest/batch-builder.js";
import { labelSchema, predictionSchema } from "../../ingest/event-schema.js";
import { LIMITS } from "../../ingest/limits.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";

const LINES = /^application\/(x-)?(ndjson|jsonl|jsonlines)\b/i;

/** A flood of bad events gets a short answer; all of them are among the dead letters. */
export function publicReceipt({ accepted, rejected }: Receipt): object {
  const omitted = rejected.length - LIMITS.reportedFaults;
  if (omitted <= 0) return { accepted, rejected };
  return { accepted, rejected: rejected.slice(0, LIMITS.reportedFaults), rejected_omitted: omitted };
}

/** Stores a body of one object, an array, or lines. `about` holds for each of them. */
export function ingestBody(
  { request, budget, records, caller, now }: Call<unknown, unknown>,
  kind: EventKind,
  about: Pick<Envelope, "format" | "model" | "version"> = {},
): Promise<object> {
  return budget.withBody(request, async (body) => {
    if (body.length === 0) throw new Problem(400, "The body is empty.", { accepted: 0, rejected: [] });
    const origin = `http ${request.socket.remoteAddress}`;
    const { format, model, version } = about;
    const events = splitEvents(body, { declaredLines: LINES.test(request.headers["content-type"] ?? "") });
    const receipt = await records.accept(
      kind,
      events.map((bytes) => ({ bytes, origin, format, model, version, allowed: caller.models })),
      now,
    );
    const [first] = receipt.rejected;
    if (first && receipt.accepted === 0)
      throw new Problem(
        first.reason === NOT_ALLOWED ? 403 : 400,
        `No ${kind} was good. The first: ${first.reason}`,
        publicReceipt(receipt),
      );
    return publicReceipt(receipt);
  });
}

/** The media types that `ingestBody` reads. Each line of NDJSON is one `record`. */
export function batchesOf(record: z.ZodType): Record<string, z.ZodType> {
  return { "application/json": z.union([record, z.array(record)]), "application/x-ndjson": record };
}

function ingestRoute(kind: EventKind, schema: z.ZodType): Route {
  const documentation = { takes: batchesOf(schema) };
  const summary = `Store ${kind}s: one object, an array, or newline-delimited JSON`;
  return route(
    {
      method: "post",
      path: `/v1/${kind}s`,
      teams: true,
      summary,
      scope: "ingest",
      audited: false,
      documentation,
    },
    (call) => ingestBody(call, kind),
  );
}

export const eventRoutes: Route[] = [
  ingestRoute("prediction", predictionSchema),
  ingestRoute("label", labelSchema),
];
