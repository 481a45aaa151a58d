import { rank } from "../common/finding.js";
import { runbookPath } from "../common/runbook.js";
import type { ModelConfig } from "../config/model.js";
import type { Config } from "../config/schema.js";
import type { Alert } from "./alert.js";
import type { Links } from "./notification.js";

export interface Routing extends Pick<Config, "routes" | "channels"> {
  server?: Pick<Config["server"], "public_url">;
}

/** The channels that should hear of an alert: those of every route that it fits. */
export function channelsFor(alert: Alert, { team }: ModelConfig, { routes, channels }: Routing): string[] {
  if (routes.length === 0) return Object.keys(channels);
  const allows = (names: string[] | undefined, name: string | undefined): boolean =>
    names === undefined || (name !== undefined && names.includes(name));
  const fitting = routes.filter(
    (route) =>
      rank(alert.severity) >= rank(route.min_severity) &&
      allows(route.models, alert.model) &&
      allows(route.detectors, alert.detector) &&
      allows(route.teams, team),
  );
  return [...new Set(fitting.flatMap((route) => route.to))];
}

/** A model without a runbook of its own links to the service's, at the diagnosis. */
export function linksFor(
  model: string,
  { runbook }: ModelConfig,
  { server }: Routing,
  diagnosis?: string,
): Links {
  const root = server?.public_url?.replace(/\/+$/, "");
  return {
    model: root === undefined ? null : `${root}/#/models/${encodeURIComponent(model.toWellFormed())}`,
    runbook: runbook ?? (root === undefined ? null : `${root}/${runbookPath(diagnosis)}`),
  };
}
