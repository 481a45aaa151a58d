import { randomUUID } from "node:crypto";
import { chooseVersion } from "../client/routing.js";
import { Random } from "../common/random.js";
import { sleepUnlessAborted } from "../common/sleep.js";
import { iso, SECOND, type Span } from "../common/time.js";
import type { TrafficRoute } from "../responder/deployment.js";
import { type Api, arrival, type Conditions, latencyOf, post, type SimulatedModel } from "./simulation.js";

/** One model's serving pods. They follow its route, and log each request and its truth. */
export class Pods {
  conditions: Conditions = {};
  readonly model: SimulatedModel;
  readonly #api: Api;
  readonly #random = new Random(11);

  constructor(model: SimulatedModel, api: Api) {
    this.model = model;
    this.#api = api;
  }

  route(): Promise<TrafficRoute> {
    return this.#api(`/v1/models/${this.model.name}/route`);
  }

  /** Serves `rows` requests that came during `span`. */
  async serve(rows: number, span: Span, { versions }: TrafficRoute): Promise<void> {
    const [{ name: model, firstVersion, labelled }, random] = [this.model, this.#random];
    const [predictions, labels]: [object[], object[]] = [[], []];
    for (let row = 0; row < rows; row++) {
      const [id, time] = [randomUUID(), arrival(random, span)];
      const version = chooseVersion(model, id, versions) ?? firstVersion;
      const { label, ...served } = this.model.simulate(random, time, this.conditions);
      const latency_ms = latencyOf(this.model, random, this.conditions.slowness?.get(version));
      predictions.push({ model, version, id, timestamp: iso(time), ...served, latency_ms });
      if (random.next() < labelled) labels.push({ model, id, label, timestamp: iso(time) });
    }
    if (rows > 0) await post(this.#api, "/v1/predictions", predictions);
    if (labels.length > 0) await post(this.#api, "/v1/labels", labels);
  }

  /**
   * Serves at a steady rate until `signal` aborts. Each beat makes up for the time since the last, as
   * far back as `backlog`, so that the first window is full and a slow machine is no drop in traffic.
   */
  async run(beat: number, backlog: number, signal: AbortSignal, onServed?: () => void): Promise<void> {
    for (let servedUntil = 0; !signal.aborted; ) {
      const [route, end] = [await this.route(), Date.now()];
      const start = Math.max(servedUntil, end - backlog);
      await this.serve(Math.round(((end - start) / SECOND) * this.model.perSecond), { start, end }, route);
      servedUntil = end;
      onServed?.();
      await sleepUnlessAborted(end + beat - Date.now(), signal);
    }
  }
}
