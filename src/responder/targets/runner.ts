import { withoutUrls } from "../../alerting/delivery.js";
import { inTime } from "../../alerting/dispatcher.js";
import { groupBy } from "../../common/collections.js";
import { messageOf } from "../../common/errors.js";
import { KeyedMutex } from "../../common/keyed-mutex.js";
import { MINUTE } from "../../common/time.js";
import type { ResponderConfig } from "../../config/responder.js";
import { loadState } from "../../store/repos/state.js";
import { ACTIONS, type Action } from "../actions/action.js";
import { DEPLOYMENTS, type Deployment, routeOf } from "../deployment.js";
import { type DeliveryParts, deliverAction, report } from "./deliver.js";
import { inOrder } from "./schedule.js";
import type { Target } from "./target.js";
import type { ModelTargets } from "./targets.js";

const SHOW_AGAIN_AFTER = MINUTE;

const NO_PIPELINE = { ok: false, note: "No retraining target is configured any longer." };

export interface RunnerParts extends DeliveryParts {
  targets: ReadonlyMap<string, ModelTargets>;
  owns(model: string): boolean;
  settingsOf(model: string): ResponderConfig;
}

interface Showing {
  model: string;
  what: "canary" | "route";
  /** A target is asked when this changes, or `lasts` after it last succeeded. */
  state: string | undefined;
  lasts: number;
}

/** Carries actions to their targets. Each model's target has its own queue, so a dead one delays no other. */
export class Runner {
  readonly #parts: RunnerParts;
  readonly #stopping = new AbortController();
  /** By action. One stays here until its report has been applied. */
  readonly #jobs = new Map<string, AbortController>();
  readonly #queues = new KeyedMutex<Target>();
  readonly #reporting = new Set<Promise<void>>();
  /** What each target was last asked to show, and when to ask again. */
  readonly #shown = new Map<Target, { state: string | undefined; until: number }>();

  constructor(parts: RunnerParts) {
    this.#parts = parts;
  }

  /** Takes up the actions that are starting, and lets go of the rest. It waits for no target. */
  async takeUpActions(): Promise<void> {
    const { database, owns, snapshotOf } = this.#parts;
    const starting = await loadState(database, ACTIONS, { open: true, having: { status: ["starting"] } });
    const ours = starting.filter(({ model }) => owns(model));
    for (const [id, job] of this.#jobs) {
      if (ours.some((action) => action.id === id)) continue;
      job.abort();
      this.#jobs.delete(id);
    }
    const fresh = ours.filter(({ id }) => !this.#jobs.has(id));
    for (const [model, actions] of groupBy(fresh, (action) => action.model)) {
      for (const action of inOrder(actions, (await snapshotOf(model)).deployment)) this.#begin(action);
    }
  }

  /** Best effort: a target that cannot show a canary or a probe is asked again, and fails nothing. */
  async showRoutes(): Promise<void> {
    const { database, targets, owns } = this.#parts;
    const showing = (model: string): Target[] =>
      targets.get(model)?.moves.filter((target) => target.showCanary || target.followRoute) ?? [];
    const models = [...targets.keys()].filter((model) => owns(model) && showing(model).length > 0);
    if (models.length === 0) return;
    for (const deployment of await loadState(database, DEPLOYMENTS, { models })) {
      for (const target of showing(deployment.model)) {
        if (target.followRoute) this.#followRoute(target, deployment);
        else this.#showCanary(target, deployment);
      }
    }
  }

  /** What is cut short stays `starting`, and is taken up again by the next process. */
  async stop(): Promise<void> {
    for (const controller of [this.#stopping, ...this.#jobs.values()]) controller.abort();
    await Promise.all([this.#queues.finished(), ...this.#reporting]);
  }

  #begin(action: Action): void {
    const parts = this.#parts;
    const controller = new AbortController();
    this.#jobs.set(action.id, controller);
    const job = { action, since: Date.now(), signal: controller.signal };
    const kind = action.type === "retrain" ? "retrain" : "moves";
    const targets = parts.targets.get(action.model)?.[kind] ?? [];
    const missing = kind === "retrain" && targets.length === 0 ? [NO_PIPELINE] : [];
    const reporting = Promise.all(
      targets.map((each) => this.#queues.run(each, () => deliverAction(parts, job, each))),
    )
      .then((results) => report(parts, job, [...results, ...missing]))
      .catch((error: unknown) => {
        if (job.signal.aborted) return;
        parts.log.error({ action: action.id, error: messageOf(error) }, "cannot carry out an action");
      })
      .finally(() => this.#reporting.delete(reporting));
    this.#reporting.add(reporting);
  }

  #showCanary(target: Target, { model, canary }: Deployment): void {
    const show = async (signal: AbortSignal): Promise<void> => target.showCanary?.(canary, signal);
    this.#show(target, { model, what: "canary", state: canary?.version, lasts: Infinity }, show);
  }

  /** It is asked again even after a success, since others can change it, and some changes take several steps. */
  #followRoute(target: Target, deployment: Deployment): void {
    const { model } = deployment;
    const state = JSON.stringify(routeOf(deployment, this.#parts.settingsOf(model), Date.now()));
    this.#show(target, { model, what: "route", state, lasts: SHOW_AGAIN_AFTER }, async (signal) => {
      // Read again, because an action ahead in the queue may have shown a later route.
      const { deployment: latest, settings } = await this.#parts.snapshotOf(model);
      await target.followRoute?.(routeOf(latest, settings, Date.now()), latest, signal);
    });
  }

  #show(
    target: Target,
    { model, what, state, lasts }: Showing,
    show: (signal: AbortSignal) => Promise<void>,
  ): void {
    const last = this.#shown.get(target);
    if (last && last.state === state && Date.now() < last.until) return;
    const shown = { state, until: Infinity };
    this.#shown.set(target, shown);
    const { signal } = this.#stopping;
    this.#queues
      .run(target, () => inTime(signal, show))
      .then(
        () => {
          shown.until = Date.now() + lasts;
        },
        (thrown: unknown) => {
          if (signal.aborted) return;
          shown.until = Date.now() + SHOW_AGAIN_AFTER;
          const error = withoutUrls(messageOf(thrown));
          this.#parts.log.warn({ model, target: target.name, error }, `cannot show the ${what}`);
        },
      );
  }
}
