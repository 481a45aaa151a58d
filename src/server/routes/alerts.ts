import { z } from "zod";
import { ALERTS, type Alert, publicAlert, worstAlertsFirst } from "../../alerting/alert.js";
import { headline } from "../../alerting/channels/message.js";
import {
  ACKNOWLEDGEMENTS,
  acknowledgementOf,
  loadMuting,
  outageBehind,
  outagesAmong,
  silenceOf,
} from "../../alerting/muting.js";
import { settingsOf } from "../../baselines/baselines.js";
import { groupBy } from "../../common/collections.js";
import { digest } from "../../common/digest.js";
import { quoted } from "../../common/text.js";
import { iso } from "../../common/time.js";
import { changes, loadState } from "../../store/repos/state.js";
import { assertMayTouch, visibleModels } from "../access.js";
import { actorOf, by } from "../actor.js";
import type { Sender } from "../commands.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";

const filters = z.object({
  model: z.string().optional().describe("Only this model's."),
  state: z.enum(["pending", "firing", "resolved"]).optional().describe("By default, firing and resolved."),
  ...paging,
});

const acknowledging = z.strictObject({
  by,
  reason: z.string().trim().max(1000).optional().describe("What is being done about it."),
});

/** Gives a function that shows each of `alerts` with whatever keeps it quiet. */
async function showing(call: Call<unknown, unknown>, alerts: Alert[]): Promise<(alert: Alert) => object> {
  const { store, config, now } = call;
  const muting = await loadMuting(store.queries, alerts);
  const open = groupBy(await loadState(store.queries, ALERTS, { open: true }), ({ model }) => model);
  return (alert) => {
    const given = acknowledgementOf(alert, muting);
    const outages = outagesAmong(open.get(alert.model) ?? [], settingsOf(config, alert.model), config);
    const isOpen = ALERTS.isOpen(alert);
    return {
      ...publicAlert(alert),
      acknowledgement: given ? { by: given.by, reason: given.reason, at: iso(given.created_at) } : null,
      silenced_by: (isOpen && silenceOf(alert, muting, now)?.id) || null,
      held_by: (isOpen && outageBehind(alert, outages)?.id) || null,
    };
  };
}

/** The first acknowledgement of an alert stands, so asking twice changes nothing. Gives how many were new. */
export async function acknowledgeAlerts(
  { store, audit, now }: Call<unknown, unknown>,
  alerts: Alert[],
  { actor, note }: Sender,
): Promise<number> {
  const muting = await loadMuting(store.queries, alerts);
  const fresh = alerts.filter((alert) => !acknowledgementOf(alert, muting));
  const given = fresh.map(({ id, model, severity, created_at }) => ({
    id: digest(id, severity),
    model,
    // Never before its alert, whatever the two processes' clocks say.
    created_at: Math.max(now, created_at),
    alert: id,
    severity,
    by: actor,
    reason: note || null,
  }));
  const [first] = fresh;
  if (!first) {
    audit.skip();
    return 0;
  }
  await audit.save(changes(ACKNOWLEDGEMENTS, given), {
    model: first.model,
    actor,
    target: fresh.length === 1 ? first.id : null,
    summary: `Acknowledged ${headline(worstAlertsFirst(fresh))}`,
    details: { alerts: fresh.length },
  });
  return fresh.length;
}

async function acknowledge(
  call: Call<unknown, z.output<typeof acknowledging>>,
  alerts: Alert[],
): Promise<object> {
  await acknowledgeAlerts(call, alerts, { actor: actorOf(call), note: call.body.reason ?? "" });
  return { alerts: alerts.map(await showing(call, alerts)) };
}

export const alertRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/alerts",
      teams: true,
      summary: "Alerts, newest first",
      scope: "read",
      query: filters,
    },
    async (call) => {
      const { model, state, limit, cursor } = call.query;
      const alerts = await loadState(call.store.queries, ALERTS, {
        models: visibleModels(call, model),
        having: { state: state ? [state] : ["firing", "resolved"] },
        after: cursor,
        limit: limit + 1,
      });
      return page("alerts", alerts, limit, await showing(call, alerts));
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/alerts/:id/acknowledge",
      teams: true,
      summary: "Acknowledge a firing alert",
      scope: "operate",
      body: acknowledging,
    },
    async (call) => {
      const [alert] = await loadState(call.store.queries, ALERTS, { id: call.param("id") });
      if (!alert) throw new Problem(404, `There is no alert ${quoted(call.param("id"))}.`);
      assertMayTouch(call.caller, alert.model);
      if (alert.state !== "firing") throw new Problem(409, `That alert is ${alert.state}, not firing.`);
      return acknowledge(call, [alert]);
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/models/:model/acknowledge",
      scope: "operate",
      body: acknowledging,
      summary: "Acknowledge all of a model's firing alerts",
    },
    async (call) => {
      const model = call.param("model");
      const alerts = await loadState(call.store.queries, ALERTS, {
        models: [model],
        having: { state: ["firing"] },
      });
      if (alerts.length === 0) throw new Problem(409, `No alert of ${quoted(model)} is firing.`);
      return acknowledge(call, alerts);
    },
  ),
];
