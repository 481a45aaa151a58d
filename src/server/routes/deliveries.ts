import { z } from "zod";
import { DELIVERIES, publicDelivery, RETRIES } from "../../alerting/delivery.js";
import { quoted } from "../../common/text.js";
import { changes, loadState } from "../../store/repos/state.js";
import { assertMayTouch, visibleModels } from "../access.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Route, route } from "../route.js";

const filters = z.object({
  status: z.enum(["pending", "sent", "failed"]).optional().describe("Only those with this status."),
  model: z.string().optional().describe("Only this model's."),
  channel: z.string().optional().describe("Only this channel's."),
  ...paging,
});

const only = (value: string | undefined): string[] | undefined => (value === undefined ? undefined : [value]);

export const deliveryRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/deliveries",
      teams: true,
      summary: "Notifications and their fate, newest first",
      scope: "read",
      query: filters,
    },
    async ({ store, caller, query: { status, model, channel, limit, cursor } }) => {
      const deliveries = await loadState(store.queries, DELIVERIES, {
        models: visibleModels({ caller }, model),
        having: { status: only(status), channel: only(channel) },
        after: cursor,
        limit: limit + 1,
      });
      return page("deliveries", deliveries, limit, publicDelivery);
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/deliveries/:id/retry",
      teams: true,
      summary: "Try a failed delivery again",
      scope: "operate",
    },
    async ({ store, caller, param, response, audit, now }) => {
      const [delivery] = await loadState(store.queries, DELIVERIES, { id: param("id") });
      if (!delivery) throw new Problem(404, `There is no delivery ${quoted(param("id"))}.`);
      const { id, model, channel, status, notification } = delivery;
      assertMayTouch(caller, model);
      if (status !== "failed") throw new Problem(409, `That delivery is ${status}, not failed.`);
      const sent = await loadState(store.queries, DELIVERIES, {
        models: [model],
        having: { thread: [delivery.thread], channel: [channel], status: ["sent"] },
      });
      // A trigger that followed its own resolve would open an incident that nothing closes.
      if (sent.some((other) => other.notification.sequence > notification.sequence))
        throw new Problem(409, "Later news of the same alerts has been delivered, and this would undo it.");
      await audit.save(changes(RETRIES, [{ id, model, created_at: now, taken: false }]), {
        model,
        summary: `Retried a delivery to ${channel}`,
      });
      response.status(202);
      return { id };
    },
  ),
];
