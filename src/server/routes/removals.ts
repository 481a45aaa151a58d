import { z } from "zod";
import { sum } from "../../common/collections.js";
import { plural } from "../../common/text.js";
import { IMPORT_RECORDS } from "../../ingest/import-record.js";
import { deleteModel } from "../../removal/delete-model.js";
import { eraseRows } from "../../removal/erase-rows.js";
import { undoImport } from "../../removal/undo-import.js";
import { importedRows } from "../../store/repos/imports.js";
import { DATA_TABLES } from "../../store/repos/removal.js";
import { changes } from "../../store/repos/state.js";
import { assertMayTouch } from "../access.js";
import { by } from "../actor.js";
import { type Route, route } from "../route.js";
import { existingImport } from "./import-list.js";
import { knownModel } from "./model-history.js";

const MAX_IDS = 10_000;

const asking = {
  by,
  reason: z.string().trim().max(1000).optional().describe("Why. It is kept in the audit log."),
};

const erasing = z
  .strictObject({
    ids: z
      .array(z.union([z.string().min(1), z.number()]))
      .min(1)
      .max(MAX_IDS)
      .optional()
      .describe("The rows' ids."),
    where: z
      .record(z.string().min(1), z.union([z.string().trim().min(1), z.number(), z.boolean()]))
      .refine((where) => Object.keys(where).length > 0, "names no column")
      .optional()
      .describe("Features or attributes, with the values that the rows all have."),
    ...asking,
  })
  .refine(
    ({ ids, where }) => (ids === undefined) !== (where === undefined),
    "give ids or where, and not both",
  );

// Each answers once the files have gone too. The audit entry comes before that wait, which can fail.
export const removalRoutes: Route[] = [
  route(
    {
      method: "post",
      path: "/v1/models/:model/erase",
      summary: "Erase rows by their ids or by a column's value",
      scope: "admin",
      body: erasing,
    },
    async (call) => {
      const answer = await eraseRows(call, await knownModel(call), call.body, call.now);
      const { erased, labels, dead_letters } = answer;
      const columns = Object.keys(call.body.where ?? { id: "" }).join(", ");
      const summary = `Erased ${plural(erased, "row")} by ${columns}`;
      await call.audit.save([], { summary, details: { erased, labels, dead_letters } });
      await call.store.deletions.purge(DATA_TABLES);
      return answer;
    },
  ),
  route(
    {
      method: "delete",
      path: "/v1/models/:model",
      summary: "Delete all that is stored of a model, but its audit log",
      scope: "admin",
      body: z.strictObject(asking),
    },
    async (call) => {
      const model = await knownModel(call);
      const predictions = await deleteModel(call, model, call.now);
      call.intake.forget(model);
      const summary = `Deleted the model's data, with ${plural(predictions, "prediction")}`;
      await call.audit.save([], { summary, details: { predictions } });
      await call.store.deletions.purge(DATA_TABLES);
      return { model, predictions, configured: Object.hasOwn(call.config.models, model) };
    },
  ),
  route(
    {
      method: "delete",
      path: "/v1/imports/:id",
      teams: true,
      summary: "Undo an import: remove its rows, and the verdicts on them",
      scope: "admin",
      body: z.strictObject(asking),
    },
    async (call) => {
      const { store, now } = call;
      const record = await existingImport(call);
      const brought = await importedRows(store.deletions.database, record.id);
      for (const { model } of brought) assertMayTouch(call.caller, model);
      for (const rows of brought) await undoImport(call, record.id, rows, now);
      const [predictions, labels] = [
        sum(brought.map((each) => each.predictions)),
        sum(brought.map((each) => each.labels)),
      ];
      await call.audit.save(changes(IMPORT_RECORDS, [{ ...record, undone_at: record.undone_at ?? now }]), {
        model: record.model,
        summary: `Undid the import of ${record.name}`,
        details: { predictions, labels },
      });
      await store.deletions.purge(DATA_TABLES);
      return { id: record.id, predictions, labels };
    },
  ),
];
