import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Response } from "express";
import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import type { Span } from "../../common/time.js";
import { brokenSpanOf, INCIDENTS } from "../../responder/incidents/incident.js";
import { lastSeenByModel } from "../../store/repos/events.js";
import type { Selection } from "../../store/repos/export.js";
import { loadState } from "../../store/repos/state.js";
import { assertWatched, findAction } from "../commands.js";
import { asCsv, asNdjson } from "../export-formats.js";
import { time } from "../fields.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";

const query = z.strictObject({
  from: time.optional(),
  to: time.optional().describe("Not included. Default: now."),
  action: z.string().optional().describe("A retrain, whose range is taken in place of `from` and `to`."),
  broken: z.enum(["exclude", "include"]).default("exclude").describe("Rows from when the data was broken."),
  format: z.enum(["ndjson", "csv"]).default("ndjson"),
});

type ExportCall = Call<z.output<typeof query>, unknown>;

async function rangeOf(call: ExportCall, model: string): Promise<Omit<Selection, "model">> {
  const { from, to, action: id, broken } = call.query;
  if (id === undefined) {
    if (from === undefined) throw new InputError("Give from, or the id of a retrain as action.");
    const span = { start: from, end: to ?? call.now };
    if (span.start >= span.end) throw new InputError("from must be before to.");
    if (!(await lastSeenByModel(call.store.queries, model)).has(model)) await assertWatched(call, model);
    return { span, exclude: [] };
  }
  if (from !== undefined || to !== undefined || broken === "include")
    throw new InputError("A retrain has its own clean range: give action without from, to or broken.");
  const action = await findAction(call, id);
  if (action?.model !== model || !action.training)
    throw new Problem(404, `No retrain ${quoted(id)} of ${quoted(model)} was started.`);
  return action.training;
}

/** While such an incident is open, the rows that have yet to be examined count as broken too. */
async function brokenStretches({ store }: ExportCall, model: string, { start, end }: Span): Promise<Span[]> {
  const incidents = await loadState(store.queries, INCIDENTS, { models: [model] });
  return incidents
    .flatMap((incident) => {
      const { closed_at, diagnosis } = incident;
      const broken = brokenSpanOf(incident);
      if (!broken) return [];
      return closed_at === null && diagnosis === "upstream_data" ? { ...broken, end } : broken;
    })
    .filter((stretch) => stretch.end > start && stretch.start < end);
}

/** An early failure gets its status. A later one breaks the connection, so that no part passes for the whole. */
async function stream(response: Response, type: string, chunks: AsyncGenerator<string>): Promise<void> {
  const first = await chunks.next();
  response.type(type).write(first.value ?? "");
  await pipeline(Readable.from(chunks, { highWaterMark: 1 }), response).catch((error: { code?: string }) => {
    if (error.code !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
  });
}

export const exportRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/models/:model/export",
      summary: "Served rows with their labels, to train on",
      scope: "read",
      query,
      documentation: { gives: ["application/x-ndjson", "text/csv"] },
    },
    async (call) => {
      const { config, store, response, query } = call;
      const model = call.param("model");
      const { span, exclude } = await rangeOf(call, model);
      // A retrain's range is looked at again: an incident may have come to light since.
      const broken = query.broken === "include" ? [] : await brokenStretches(call, model, span);
      const selection = { model, span, exclude: [...exclude, ...broken] };
      const { columns } = settingsOf(config, model);
      if (query.format === "csv")
        await stream(response, "text/csv", asCsv(store.uploads, selection, columns));
      else await stream(response, "application/x-ndjson", asNdjson(store.uploads, selection));
    },
  ),
];
