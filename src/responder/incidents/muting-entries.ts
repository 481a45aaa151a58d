import type { Alert } from "../../alerting/alert.js";
import { covers, describeCovered, type Muting } from "../../alerting/muting.js";
import { groupBy } from "../../common/collections.js";
import { iso } from "../../common/time.js";
import type { Incident, TimelineEntry } from "./incident.js";

const because = (reason: string | null): string => (reason ? `: ${reason}` : ".");

/** An incident with the acknowledgements and silences of its alerts in its timeline. Any process may store those. */
export function withMuting(incident: Incident, alerts: readonly Alert[], muting: Muting): Incident {
  const subjects = new Map(alerts.map(({ id, subject }) => [id, subject]));
  const given = muting.acknowledgements.filter(({ alert }) => subjects.has(alert));
  const acknowledged = [...groupBy(given, ({ by, created_at }) => `${created_at} ${by}`).values()].flatMap(
    (together): TimelineEntry[] => {
      const named = [...new Set(together.map(({ alert }) => subjects.get(alert)))].join(", ");
      return together.slice(0, 1).map(({ created_at: at, by: actor, reason }) => ({
        at,
        actor,
        type: "acknowledgement",
        text: `Acknowledged the alerts about ${named}${because(reason)}`,
      }));
    },
  );
  const until = incident.closed_at ?? Number.POSITIVE_INFINITY;
  const silenced = muting.silences
    .filter(({ created_at, ends_at }) => created_at <= until && ends_at > incident.created_at)
    .filter((silence) => alerts.some((alert) => covers(silence, alert)))
    .flatMap((silence): TimelineEntry[] => {
      const { created_at, ends_at, by, reason, expired_by } = silence;
      const what = describeCovered(silence);
      const text = `Silenced ${what}${expired_by === null ? ` until ${iso(ends_at)}` : ""}${because(reason)}`;
      const began: TimelineEntry = {
        at: Math.max(created_at, incident.created_at),
        actor: by,
        type: "silence",
        text,
      };
      if (expired_by === null || ends_at > until) return [began];
      return [
        began,
        { at: ends_at, actor: expired_by, type: "silence", text: `Ended the silence of ${what}.` },
      ];
    });
  return {
    ...incident,
    timeline: [...incident.timeline, ...acknowledged, ...silenced].sort((a, b) => a.at - b.at),
  };
}
