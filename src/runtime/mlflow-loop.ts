import { DeliveryError } from "../alerting/delivery.js";
import { messageOf } from "../common/errors.js";
import { type Repeating, repeat } from "../common/repeat.js";
import { MINUTE, SECOND } from "../common/time.js";
import type { FollowConfig } from "../config/mlflow.js";
import { createMetricsRun, logFindings } from "../mlflow/log-metrics.js";
import { FOLLOWED_VERSIONS, REGISTRY_EVENTS } from "../mlflow/records.js";
import { Tracking } from "../mlflow/tracking.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import type { Evaluation } from "./judge-window.js";
import { adoptPromoted } from "./mlflow-adopt.js";
import type { WatchParts } from "./parts.js";

/** Follows one model in MLflow. A slow registry holds up nothing else. */
export class MlflowFollower {
  readonly #stopping = new AbortController();
  readonly #tracking: Tracking;
  readonly #loop: Repeating;
  #due = 0;
  #nonce: string | undefined;
  #unlogged: Evaluation | undefined;
  /** Why the promoted version is not being followed. An outage is left out, since it changes nothing. */
  problem: string | undefined;

  constructor(
    private readonly parts: WatchParts,
    private readonly model: string,
    private readonly config: FollowConfig,
  ) {
    this.#tracking = new Tracking(config, this.#stopping.signal);
    this.#loop = repeat(
      SECOND,
      () => this.#turn(),
      (error) => this.#report(error, "cannot follow MLflow"),
    );
  }

  evaluated(evaluation: Evaluation): void {
    if (this.config.log_metrics) this.#unlogged = evaluation;
  }

  stop(): Promise<void> {
    this.#stopping.abort();
    return this.#loop.stop();
  }

  async #turn(): Promise<void> {
    const { parts, model, config } = this;
    if (!parts.owns(model)) return;
    const [event] = config.webhook_secret
      ? await loadState(parts.store.queries, REGISTRY_EVENTS, { models: [model] })
      : [];
    if (performance.now() < this.#due && event?.nonce === this.#nonce) return;
    this.#nonce = event?.nonce;
    this.#due = performance.now() + config.poll;
    try {
      await adoptPromoted(parts, model, config, this.#tracking);
      this.problem = undefined;
    } catch (error) {
      this.#report(error, "cannot follow MLflow");
      this.#due = performance.now() + Math.min(config.poll, MINUTE);
      if (error instanceof DeliveryError && !error.advice.permanent) return;
      this.problem = `Cannot follow ${config.model}: ${messageOf(error)}`;
    }
    await this.#logMetrics().catch((error: unknown) => this.#report(error, "cannot log metrics to MLflow"));
  }

  async #logMetrics(): Promise<void> {
    const evaluation = this.#unlogged;
    if (!evaluation) return;
    const { queries } = this.parts.store;
    for (const record of await loadState(queries, FOLLOWED_VERSIONS, { models: [this.model] })) {
      const findings = evaluation.findings.filter(({ version }) =>
        version ? version === record.version : record.current,
      );
      if (!findings.some(({ rows }) => rows > 0)) continue;
      const metrics_run = record.metrics_run ?? (await createMetricsRun(this.#tracking, record, Date.now()));
      if (!record.metrics_run)
        await saveState(queries, changes(FOLLOWED_VERSIONS, [{ ...record, metrics_run }]));
      await logFindings(this.#tracking, metrics_run, findings, evaluation.window.end);
    }
    if (this.#unlogged === evaluation) this.#unlogged = undefined;
  }

  #report(error: unknown, message: string): void {
    if (!this.#stopping.signal.aborted)
      this.parts.log.error({ model: this.model, error: messageOf(error) }, message);
  }
}
