import { z } from "zod";
import { ALERTS, publicAlert } from "../../alerting/alert.js";
import { loadState } from "../../store/state.js";
import { page, paging } from "../paging.js";
import { type Route, route } from "../route.js";

const filters = z.object({
  model: z.string().optional().describe("Only this model's."),
  state: z.enum(["pending", "firing", "resolved"]).optional().describe("By default, firing and resolved."),
  ...paging,
});

export const alertRoutes: Route[] = [
  route(
    { method: "get", path: "/v1/alerts", summary: "Alerts, newest first", scope: "read", query: filters },
    async ({ store, query: { model, state, limit, cursor } }) => {
      const alerts = await loadState(store.queries, ALERTS, {
        models: model === undefined ? undefined : [model],
        having: { state: state ? [state] : ["firing", "resolved"] },
        after: cursor,
        limit: limit + 1,
      });
      return page("alerts", alerts, limit, publicAlert);
    },
  ),
];
