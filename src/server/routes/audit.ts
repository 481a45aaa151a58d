import { z } from "zod";
import { AUDIT, accountOf, ENTRY_TYPES, publicEntry } from "../../audit/entry.js";
import { loadState } from "../../store/repos/state.js";
import { visibleModels } from "../access.js";
import { time } from "../fields.js";
import { page, paging } from "../paging.js";
import { type Route, route } from "../route.js";

const filters = z
  .object({
    model: z.string().optional().describe("Only this model's."),
    actor: z.string().optional().describe("Only this actor's. A token's name finds all who used it."),
    type: z.enum(ENTRY_TYPES).optional(),
    from: time.optional(),
    to: time.optional(),
    ...paging,
  })
  .refine(
    ({ from, to }) => from === undefined || to === undefined || from < to,
    "`from` must be before `to`",
  );

export const auditRoute: Route = route(
  {
    method: "get",
    path: "/v1/audit",
    teams: true,
    summary: "Every change by a person or the responder, newest first",
    scope: "read",
    query: filters,
  },
  async (call) => {
    const { model, actor, type, from, to, limit, cursor } = call.query;
    const who = actor === undefined ? {} : { [accountOf(actor) === actor ? "account" : "actor"]: [actor] };
    const entries = await loadState(call.store.queries, AUDIT, {
      models: visibleModels(call, model),
      having: { ...who, type: type && [type] },
      since: from,
      before: to,
      after: cursor,
      limit: limit + 1,
    });
    return page("entries", entries, limit, publicEntry);
  },
);
