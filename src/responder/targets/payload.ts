import { below } from "../../alerting/channels/http.js";
import type { ResponderConfig } from "../../config/responder.js";
import type { Baseline } from "../../store/repos/baselines.js";
import { type Action, publicAction } from "../actions/action.js";
import { type Deployment, routeOf } from "../deployment.js";
import type { TargetRequest } from "./target.js";

/** How a model stands when an attempt is made. */
export interface ModelSnapshot {
  settings: ResponderConfig;
  deployment: Deployment;
  /** The champion's. */
  baseline: Baseline | undefined;
  publicUrl: string | undefined;
}

/** The route is today's and not the action's, so that a late message cannot undo a later move. */
export function payloadOf(action: Action, standing: ModelSnapshot, now: number): TargetRequest["payload"] {
  const { settings, deployment, baseline, publicUrl } = standing;
  const { status, outcome, due_at, ended_at, gain, ...request } = publicAction(action);
  if (action.type !== "retrain") return { ...request, route: routeOf(deployment, settings, now) };
  const link = (path: string, query = ""): string =>
    (publicUrl === undefined ? `/${path}` : below(publicUrl, path)) + query;
  return {
    ...request,
    champion: deployment.champion,
    baseline: baseline ? { source: baseline.source, rows: baseline.rows, sha256: baseline.sha256 } : null,
    links: {
      export: link(`v1/models/${encodeURIComponent(action.model)}/export`, `?action=${action.id}`),
      outcome: link(`v1/actions/${action.id}/outcome`),
    },
  };
}
