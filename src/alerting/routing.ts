import type { Config } from "../config/schema.js";
import { rank } from "../detectors/finding.js";
import type { Alert } from "./alert.js";

export type Routing = Pick<Config, "routes" | "channels">;

/** The channels that should hear of an alert. */
export function channelsFor(alert: Alert, { routes, channels }: Routing): string[] {
  if (routes.length === 0) return Object.keys(channels);
  const matching = routes.filter((route) => rank(alert.severity) >= rank(route.min_severity));
  return [...new Set(matching.flatMap((route) => route.to))];
}
