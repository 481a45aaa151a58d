import type { Action } from "../actions/action.js";
import type { Deployment, TrafficRoute } from "../deployment.js";

export interface TargetRequest {
  action: Action;
  /** As it stands now, which later actions may have changed. */
  deployment: Deployment;
  route: TrafficRoute;
  /** What outside systems are told of it, as JSON. */
  payload: Record<string, unknown>;
}

/** An outside system that carries out one model's actions. */
export interface Target {
  /** As the timeline shows it. It differs among a model's targets for one action. */
  name: string;
  /**
   * Makes one attempt, and throws a DeliveryError if it fails. After a crash it may be called again for
   * what it has already done. It may return a remark for the timeline.
   */
  send(call: TargetRequest, signal: AbortSignal): Promise<string | undefined>;
  /** For a target that shows the canary, which begins without an action. */
  showCanary?(canary: Deployment["canary"], signal: AbortSignal): Promise<void>;
  /** For a target that splits traffic: a canary's steps and a fallback's probe come without an action. */
  followRoute?(route: TrafficRoute, deployment: Deployment, signal: AbortSignal): Promise<void>;
}
