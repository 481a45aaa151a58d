// The service's own decisions on a virtual clock, with a store in memory.
import { ALERTS } from "../../dist/alerting/alert.js";
import { MINUTE } from "../../dist/common/time.js";
import { modelSchema } from "../../dist/config/model.js";
import { dueWindows } from "../../dist/evaluation/progress.js";
import { applyCommands, decide, emptyState } from "../../dist/evaluation/step.js";
import { routeOf } from "../../dist/responder/deployment.js";
import { FALLBACK } from "./pods.mjs";

export class Service {
  state = emptyState("m");
  /** The latest record of each kind and id. */
  stored = new Map();
  /** Records that were stored under the id of another. */
  collisions = [];
  #progress;
  #commands = 0;

  constructor(responder) {
    const retrain = { type: "webhook", url: "http://127.0.0.1:9/" };
    this.settings = modelSchema.parse({ responder: { fallback_version: FALLBACK, retrain, ...responder } });
  }

  get responder() {
    return this.state.responder;
  }

  route(now) {
    return routeOf(this.responder.deployment, this.settings.responder, now);
  }

  #moment(now) {
    return { model: "m", settings: this.settings, routing: { routes: [], channels: {} }, now };
  }

  #save({ state, changes }) {
    this.state = state;
    for (const { kind, record } of changes) {
      if (!this.stored.has(kind)) this.stored.set(kind, new Map());
      const known = this.stored.get(kind).get(record.id);
      const differs = (key) => known[key] !== record[key];
      if (known && ["created_at", "type", "from"].some(differs)) this.collisions.push(record);
      this.stored.get(kind).set(record.id, record);
    }
  }

  /** Forgets all that was not stored. */
  restart() {
    const load = (kind) => JSON.parse(JSON.stringify([...(this.stored.get(kind)?.values() ?? [])]));
    const empty = emptyState("m");
    const responder = {
      deployment: load("deployment")[0] ?? empty.responder.deployment,
      retraining: load("retraining")[0] ?? empty.responder.retraining,
      incidents: load("incident"),
      actions: load("action"),
      releases: load("release"),
    };
    this.state = {
      ...empty,
      pause: this.state.pause,
      alerts: load("alert").filter(ALERTS.isOpen),
      responder,
    };
  }

  /** Evaluates what is due, and gives what the newest window showed. */
  tick(now, pods) {
    let seen;
    for (const { window, replayed } of dueWindows(this.#progress, now, this.settings)) {
      const canary = this.responder.releases.find(({ stage }) => stage === "canary");
      seen = pods.examine(window);
      const trial = canary && !replayed ? pods.trial(canary, now) : undefined;
      const timing = replayed ? "replayed" : "live";
      this.#save(decide(this.state, { ...this.#moment(window.end), ...seen, window, trial, timing }));
      this.#progress = { window, due_at: now + MINUTE };
    }
    return seen;
  }

  tell(now, order) {
    const id = `command-${++this.#commands}`;
    const defaults = { id, action: id, model: "m", actor: "on-call", note: "", version: null, force: false };
    this.#save(applyCommands(this.state, [{ ...defaults, ...order }], this.#moment(now)));
  }
}
