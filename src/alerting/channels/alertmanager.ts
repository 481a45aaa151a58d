import type { ChannelOf } from "../../config/channels.js";
import type { Alert } from "../alert.js";
import { DeliveryError } from "../delivery.js";
import { type IncidentSummary, type Links, NO_INCIDENT_SUMMARY } from "../notification.js";
import { type AlertmanagerAlert, toNotice, toPosted } from "./alertmanager-alerts.js";
import type { Channel } from "./channel.js";
import { below, postJson } from "./http.js";
import { standsAlone } from "./message.js";

type Config = ChannelOf<"alertmanager">;

/** An alert outlives this many resends, so that a few can fail without its resolving. */
const RESENDS_OUTLIVED = 4;

/** Posts to every instance. Unless `all` must take it, one is enough: resends bring the others up to date. */
async function post(
  { urls, headers, labels }: Config,
  alerts: readonly AlertmanagerAlert[],
  { signal, all = false }: { signal: AbortSignal; all?: boolean },
): Promise<void> {
  const body = JSON.stringify(alerts.map((alert) => ({ ...alert, labels: { ...labels, ...alert.labels } })));
  const outcomes = await Promise.allSettled(
    urls.map((url) => postJson(below(url, "api/v2/alerts"), body, { headers, signal })),
  );
  const failures = outcomes.flatMap((outcome, index) =>
    outcome.status === "rejected" ? [{ instance: index + 1, error: outcome.reason as DeliveryError }] : [],
  );
  if (failures.length < (all ? 1 : urls.length)) return;
  const causes = failures.map(({ instance, error }) => `instance ${instance}: ${error.message}`);
  throw new DeliveryError(causes.join("; "), {
    permanent: failures.every(({ error }) => error.advice.permanent),
    retryAfter: Math.max(...failures.map(({ error }) => error.advice.retryAfter ?? 0)) || undefined,
  });
}

export function alertmanagerChannel(config: Config): Channel {
  // Both are lost in a restart, after which a stale warning lapses and the story returns with the next news.
  const postedAsWarning = new Set<string>();
  const stories = new Map<string, IncidentSummary>();

  async function sync(firing: Alert[], resolved: Alert[], links: Links, signal: AbortSignal): Promise<void> {
    const now = Date.now();
    const until = (ends: number, alert: Alert): AlertmanagerAlert =>
      toPosted(alert, { links, story: stories.get(alert.id) ?? NO_INCIDENT_SUMMARY, ends });
    // Severity is a label, so to Alertmanager an escalation is a new alert, and the old one must be ended.
    const escalated = [...firing, ...resolved].filter(
      ({ id, severity }) => severity === "critical" && postedAsWarning.has(id),
    );
    const alerts = [
      ...escalated.map((alert) => until(now, { ...alert, severity: "warning" })),
      ...resolved.map((alert) => until(Math.min(alert.resolved_at ?? now, now), alert)),
      ...firing.map((alert) => until(now + RESENDS_OUTLIVED * config.resend, alert)),
    ];
    for (const { id, severity } of firing) if (severity === "warning") postedAsWarning.add(id);
    await post(config, alerts, { signal });
    for (const { id } of [...escalated, ...resolved]) postedAsWarning.delete(id);
  }

  return {
    async send(notification, { signal }) {
      const { type, alerts, firing, story, links } = notification;
      if (standsAlone(notification)) {
        await post(config, [toNotice(notification, Date.now())], { signal, all: type === "test" });
        return undefined;
      }
      // News of one incident must not become the cause of another's alerts.
      const told = new Set(type === "incident.updated" ? [] : alerts.map(({ id }) => id));
      for (const { id } of [...alerts, ...firing]) {
        const known = stories.get(id)?.incident ?? story.incident;
        if (told.has(id) || known === story.incident) stories.set(id, story);
      }
      await sync(firing, type === "alert.resolved" ? alerts : [], links, signal);
      if (type === "alert.resolved") for (const { id } of alerts) stories.delete(id);
      return undefined;
    },
    refresh: { every: config.resend, send: (firing, links, signal) => sync(firing, [], links, signal) },
  };
}
