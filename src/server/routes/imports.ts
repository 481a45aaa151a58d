import { basename } from "node:path";
import { z } from "zod";
import { AUDIT } from "../../audit/entry.js";
import { baselineFor, settingsOf } from "../../baselines/baselines.js";
import { digest } from "../../common/digest.js";
import { HOUR, iso } from "../../common/time.js";
import { IMPORT_RECORDS } from "../../ingest/import-record.js";
import { parseBytes } from "../../ingest/json.js";
import { LIMITS } from "../../ingest/limits.js";
import { orUnavailable } from "../../ingest/writer.js";
import type { Database } from "../../store/db/database.js";
import { listBaselines } from "../../store/repos/baselines.js";
import { changes, type Kind, loadState, type StateRecord, saveState } from "../../store/repos/state.js";
import { mayTouch } from "../access.js";
import { actorOf, by } from "../actor.js";
import { type Call, checked, type Route, route } from "../route.js";
import { publicReceipt } from "./events.js";
import { targetSchema } from "./formats.js";

const IMPORTS: Kind<StateRecord> = { name: "import", isOpen: () => false };

/** Rows without a time get this one on every import of the file, from wherever it has been copied. */
async function firstImported(database: Database, sha256: string, now: number): Promise<number> {
  const [known] = await loadState(database, IMPORTS, { id: sha256 });
  if (!known) await saveState(database, changes(IMPORTS, [{ id: sha256, model: "", created_at: now }]));
  return known?.created_at ?? now;
}

const pageSchema = z.strictObject({
  ...targetSchema.shape,
  by,
  sha256: z.hash("sha256").describe("Of the whole file."),
  import: z
    .strictObject({ key: z.string().min(1).max(200), name: z.string().max(1000) })
    .optional()
    .describe("Pages with the same `key` are one import. Default: each file is one."),
  name: z.string().max(1000).describe("What to call the file in dead letters."),
  kind: z.enum(["prediction", "label"]),
  format: z.enum(["event", "sagemaker", "mlflow"]),
  timestamp: z.int().min(0).optional().describe("Epoch milliseconds, for records without a time."),
  records: z
    .array(
      z.strictObject({
        id: z.string().min(1).max(64).describe("The same on every import; the id of an event that has none."),
        place: z.string().max(64).describe("Where it is in the file."),
        base64: z.string().describe("The record's bytes."),
      }),
    )
    .max(LIMITS.reportedFaults),
});

/** A file comes in many pages, so those that follow its entry within the hour get none. */
async function auditImport(
  { store, caller, audit, now }: Call<unknown, unknown>,
  page: z.output<typeof pageSchema>,
): Promise<void> {
  const actor = actorOf({ caller, body: page });
  const model = page.model !== undefined && mayTouch(caller, page.model) ? page.model : "";
  const having = { target: [page.sha256], actor: [actor] };
  const earlier = await loadState(store.queries, AUDIT, { models: [model], having, since: now - HOUR });
  if (earlier.length > 0) return audit.skip();
  const summary = `Imported ${basename(page.name)}`;
  await audit.save([], { model, actor, target: page.sha256, summary, details: { format: page.format } });
}

/** It is stored before the rows, so that whatever a kill leaves can be undone. Gives its id. */
async function recordImport(
  { store, caller, now }: Call<unknown, unknown>,
  page: z.output<typeof pageSchema>,
): Promise<string> {
  const { key, name } = page.import ?? { key: page.sha256, name: basename(page.name) };
  const model = page.model !== undefined && mayTouch(caller, page.model) ? page.model : "";
  const id = digest("import", caller.team, model, key);
  const [known] = await loadState(store.queries, IMPORT_RECORDS, { models: [model], id });
  const created_at = known && IMPORT_RECORDS.isOpen(known) ? known.created_at : now;
  const sender = { actor: actorOf({ caller, body: page }), team: caller.team };
  const record = { id, model, name, created_at, ...sender, updated_at: now, finished: false };
  await saveState(store.queries, changes(IMPORT_RECORDS, [record]));
  return id;
}

export const importRoutes: Route[] = [
  route(
    {
      method: "post",
      path: "/v1/imports",
      teams: true,
      summary: "Store one page of a file",
      scope: "ingest",
      documentation: { takes: { "application/json": pageSchema } },
    },
    (call) =>
      // Read here rather than as `body`, so that it holds its share of the budget until it is stored.
      call.budget.withBody(call.request, async (bytes) => {
        const { store, records, caller, now } = call;
        const page = checked(pageSchema, parseBytes(bytes), "body");
        const { kind, format, model, version } = page;
        const producedAt =
          page.timestamp ?? (await orUnavailable(firstImported(store.queries, page.sha256, now)));
        const importId = await orUnavailable(recordImport(call, page));
        const envelopes = page.records.map(({ id, place, base64 }) => ({
          id,
          format,
          model,
          version,
          producedAt,
          importId,
          allowed: caller.models,
          origin: `${page.name} ${place}`,
          bytes: Buffer.from(base64, "base64"),
        }));
        const receipt = await records.accept(kind, envelopes, now);
        if (receipt.accepted > 0) await orUnavailable(auditImport(call, page));
        else call.audit.skip();
        return { ...publicReceipt(receipt), timestamp: iso(producedAt), import: importId };
      }),
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/columns",
      summary: "How a model's tables are read: its columns' roles, and its baseline's header",
      scope: "ingest",
      query: z.object({ version: z.string().default("").describe("Whose baseline.") }),
    },
    async ({ store, config, param, query }) => {
      const all = await listBaselines(store.queries, param("model"));
      const baseline = baselineFor(all, query.version) ?? all[0];
      const { columns, read } = settingsOf(config, param("model"));
      return { columns: { ...columns, ...baseline?.roles }, read, header: baseline?.header ?? [] };
    },
  ),
];
