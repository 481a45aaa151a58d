import { z } from "zod";
import { quoted } from "../../common/text.js";
import { JOBS } from "../../evaluation/jobs.js";
import { IMPORT_RECORDS, type ImportRecord } from "../../ingest/import-record.js";
import { changes, loadState, saveState } from "../../store/repos/state.js";
import { importView } from "../../views/imports.js";
import type { ImportView } from "../../views/types.js";
import { assertMayTouch, visibleModels } from "../access.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Call, type Context, type Route, route } from "../route.js";

/** A team may see an import whose rows name their own models, if it was the team's. */
export async function existingImport({
  store,
  param,
  caller,
}: Call<unknown, unknown>): Promise<ImportRecord> {
  const [record] = await loadState(store.queries, IMPORT_RECORDS, { id: param("id") });
  if (!record) throw new Problem(404, `There is no import ${quoted(param("id"))}.`);
  if (record.team === null || record.team !== caller.team) assertMayTouch(caller, record.model);
  return record;
}

async function viewer(
  { store }: Context,
  records: ImportRecord[],
): Promise<(record: ImportRecord) => ImportView> {
  const jobs = await loadState(store.queries, JOBS, { having: { import: records.map(({ id }) => id) } });
  return (record) => importView(record, jobs);
}

export const importListRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/imports",
      teams: true,
      summary: "Imports, newest first",
      scope: "read",
      query: z.object({ model: z.string().optional().describe("Only this model's."), ...paging }),
    },
    async (call) => {
      const { model, limit, cursor } = call.query;
      const models = visibleModels(call, model);
      const all = await loadState(call.store.queries, IMPORT_RECORDS, {
        models: models && [...models, ""],
        after: cursor,
      });
      const records = all
        .filter(
          (each) => !models || each.model !== "" || each.stored?.some((rows) => models.includes(rows.model)),
        )
        .filter((each) => !call.caller.models || each.model !== "" || each.team === call.caller.team)
        .slice(0, limit + 1);
      return page("imports", records, limit, await viewer(call, records));
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/imports/:id",
      teams: true,
      summary: "One import, and how far its evaluation is",
      scope: "ingest",
    },
    async (call) => {
      const record = await existingImport(call);
      return (await viewer(call, [record]))(record);
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/imports/:id/finish",
      teams: true,
      summary: "Say that an import's last page has been sent, so that it is evaluated at once",
      scope: "ingest",
      audited: false,
    },
    async (call) => {
      const record = { ...(await existingImport(call)), finished: true };
      await saveState(call.store.queries, changes(IMPORT_RECORDS, [record]));
      return (await viewer(call, [record]))(record);
    },
  ),
];
