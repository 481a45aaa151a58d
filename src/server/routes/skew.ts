import { randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { appendFile, mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { chunks } from "../../common/collections.js";
import { InputError } from "../../common/errors.js";
import type { SkewView } from "../../common/skew.js";
import { formatNumber, quoted } from "../../common/text.js";
import { DAY, iso } from "../../common/time.js";
import type { Privacy } from "../../config/privacy.js";
import { LIMITS } from "../../ingest/limits.js";
import { isPrivateColumn } from "../../ingest/privacy.js";
import { findSkew } from "../../offline/skew.js";
import type { Database } from "../../store/db/database.js";
import { lastSeenByModel } from "../../store/repos/events.js";
import type { Selection } from "../../store/repos/export.js";
import { SKEW_RESULTS } from "../../store/repos/skew-results.js";
import { changes, loadState, saveState } from "../../store/repos/state.js";
import { bodyChunks } from "../body.js";
import { assertWatched } from "../commands.js";
import { asNdjson } from "../export-formats.js";
import { time } from "../fields.js";
import { type Route, route } from "../route.js";

const LOOK_BACK = 7 * DAY;
/** Enough to see a difference in one row of ten thousand, and few enough to answer within a request. */
const MOST_IDS = 100_000;
const IDS_PER_SELECTION = 20_000;

const name = z.string().min(1).max(LIMITS.nameLength);

const query = z.strictObject({
  id: name.optional().describe("The column of the predictions' ids. Default: `columns.id`, or `id`."),
  from: time.optional().describe("Where the served rows begin. Default: seven days before `to`."),
  to: time.optional().describe("Not included. Default: now."),
  ignore: z.string().optional().describe("Columns to leave out, separated by commas."),
  tolerance: z.coerce.number().min(0).lt(1).optional().describe("The share by which numbers may differ."),
  name: name.default("upload").describe("What to call the file."),
});

async function saveServedRows(
  database: Database,
  selection: Required<Selection>,
  path: string,
): Promise<string> {
  const { model, span, ids } = selection;
  if (ids.length > MOST_IDS)
    throw new InputError(`The offline rows have over ${formatNumber(MOST_IDS)} ids. Send a sample.`);
  await appendFile(path, "");
  for (const some of chunks(ids, IDS_PER_SELECTION))
    for await (const lines of asNdjson(database, { ...selection, ids: some })) await appendFile(path, lines);
  if ((await stat(path)).size > 0) return path;
  throw new InputError(
    `${quoted(model)} served none of these ids from ${iso(span.start)} to ${iso(span.end)}. Check the id column, or give an earlier \`from\`.`,
  );
}

/** A column may have been made private since it was compared. */
function withoutPrivateExamples(view: SkewView, privacy: Privacy): SkewView {
  const findings = view.findings.map((finding) =>
    finding.examples && isPrivateColumn(privacy, finding.subject) ? { ...finding, examples: [] } : finding,
  );
  return { ...view, findings };
}

export const skewRoutes: Route[] = [
  route(
    {
      method: "post",
      path: "/v1/models/:model/skew",
      summary: "Compare a file of offline features with what was served for the same ids",
      // The answer tells whether a guess at a hashed value is right.
      scope: "admin",
      query,
      documentation: { takes: { "application/octet-stream": null } },
    },
    async (call): Promise<SkewView> => {
      const { request, config, store, query, now } = call;
      const model = call.param("model");
      if (!(await lastSeenByModel(store.queries, model)).has(model)) await assertWatched(call, model);
      const end = query.to ?? now;
      const span = { start: query.from ?? end - LOOK_BACK, end };
      if (span.start >= span.end) throw new InputError("from must be before to.");
      const { read, columns, privacy } = settingsOf(config, model);
      const ignore = [...columns.ignore, ...(query.ignore?.split(",") ?? [])];
      const folder = await mkdtemp(join(tmpdir(), "driftwarden-upload-"));
      try {
        const [offline, served] = [join(folder, "offline"), join(folder, "served.jsonl")];
        await pipeline(bodyChunks(request, LIMITS.baselineBytes), createWriteStream(offline));
        const notes: string[] = [];
        const skew = await findSkew(store.files, {
          offline,
          name: query.name,
          served: {
            mostIds: MOST_IDS + 1,
            save: (ids) => saveServedRows(store.uploads, { model, span, exclude: [], ids }, served),
          },
          exported: true,
          id: query.id ?? columns.id ?? "id",
          tolerance: query.tolerance,
          settings: { read, privacy, columns: { ...columns, ignore } },
          onNote: (note) => notes.push(note),
        });
        const times = { compared_at: iso(now), from: iso(span.start), to: iso(span.end) };
        const view = withoutPrivateExamples({ model, source: query.name, ...times, ...skew }, privacy);
        const result = { id: randomUUID(), model, created_at: now, view };
        await saveState(store.queries, changes(SKEW_RESULTS, [result]));
        return { ...view, notes };
      } finally {
        await rm(folder, { recursive: true, force: true });
      }
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/skew",
      summary: "The latest comparison with offline features, or null",
      scope: "read",
      query: z.strictObject({ to: time.optional().describe("Only one that was made before this.") }),
    },
    async ({ config, store, param, query }) => {
      const model = param("model");
      const [latest] = await loadState(store.queries, SKEW_RESULTS, {
        models: [model],
        before: query.to,
        limit: 1,
      });
      return { skew: latest ? withoutPrivateExamples(latest.view, settingsOf(config, model).privacy) : null };
    },
  ),
];
