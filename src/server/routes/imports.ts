import { z } from "zod";
import { iso } from "../../common/time.js";
import { parseBytes } from "../../ingest/json.js";
import { LIMITS } from "../../ingest/limits.js";
import { orUnavailable } from "../../ingest/writer.js";
import type { Database } from "../../store/database.js";
import { changes, type Kind, loadState, type StateRecord, saveState } from "../../store/state.js";
import { checked, type Route, route } from "../route.js";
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
  sha256: z.hash("sha256").describe("Of the whole file."),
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
    ({ request, budget, store, records, caller, now }) =>
      // Read here rather than as `body`, so that it holds its share of the budget until it is stored.
      budget.withBody(request, async (bytes) => {
        const page = checked(pageSchema, parseBytes(bytes), "body");
        const { kind, format, model, version } = page;
        const producedAt =
          page.timestamp ?? (await orUnavailable(firstImported(store.queries, page.sha256, now)));
        const parcels = page.records.map(({ id, place, base64 }) => ({
          ...{ id, format, model, version, producedAt, allowed: caller.models },
          origin: `${page.name} ${place}`,
          bytes: Buffer.from(base64, "base64"),
        }));
        return { ...publicReceipt(await records.accept(kind, parcels, now)), timestamp: iso(producedAt) };
      }),
  ),
];
