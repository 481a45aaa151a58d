// What serving pods import. This folder imports only itself and Node's built-in modules.
import { randomUUID } from "node:crypto";
import { Breaker } from "./breaker.js";
import { encodeEvent } from "./encode.js";
import { beforeExit } from "./exit.js";
import { type ErrorHandler, reporter } from "./report.js";
import { alternativesTo, chooseVersion, ownFallbackIfDue, Routes } from "./routing.js";
import { Sender } from "./sender.js";
import { readSettings } from "./settings.js";
import { findSkew } from "./skew.js";
import { Transport } from "./transport.js";
import type { ClientOptions, Counters, Label, Prediction, Skew, SkewOptions } from "./types.js";

export type { ClientOptions, Counters, Label, Prediction, Skew, SkewOptions };

/**
 * Logs predictions and labels to Driftwarden in the background. Make one per process.
 * Only the constructor throws, for unusable options; no method blocks or throws, and only `findSkew` rejects.
 */
export class Client {
  readonly #model: string | undefined;
  readonly #version: string | undefined;
  readonly #fallbackVersion: string | undefined;
  readonly #flushTimeoutMs: number;
  readonly #report: ErrorHandler;
  readonly #transport: Transport;
  readonly #sender: Sender;
  readonly #routes: Routes;
  readonly #breaker: Breaker | undefined;
  readonly #cancelExitHook: () => void;

  constructor(options: ClientOptions) {
    const settings = readSettings(options);
    this.#model = options.model;
    this.#version = options.version;
    this.#fallbackVersion = settings.fallbackVersion;
    this.#flushTimeoutMs = settings.flushTimeoutMs;
    this.#report = reporter(options.onError);
    this.#transport = new Transport(settings);
    this.#sender = new Sender(settings, this.#transport, this.#report);
    this.#routes = new Routes(this.#transport, settings.routeIntervalMs, this.#report);
    this.#breaker = settings.circuitBreaker ? new Breaker(settings, this.#report) : undefined;
    this.#cancelExitHook = beforeExit(() => void this.#flushOnExit());
  }

  /** Queues a copy of the prediction, and returns its id for `logLabel`. Its `error` tells the circuit breaker. */
  logPrediction(prediction: Prediction): string {
    let id: string | undefined;
    try {
      id = String(prediction.id ?? "") || randomUUID();
      const model = prediction.model ?? this.#model;
      const version = prediction.version ?? (this.#isOwn(model) ? this.#version : undefined);
      // Before encoding, since a call has failed even if its event cannot be sent.
      if (model !== undefined && version !== undefined && !prediction.shadow)
        this.#breaker?.record(model, String(version), Boolean(prediction.error), performance.now());
      const timestamp = prediction.timestamp ?? new Date();
      if (timestamp instanceof Date && Number.isNaN(timestamp.getTime())) {
        throw new RangeError("the timestamp is not a valid date");
      }
      this.#sender.add("/v1/predictions", encodeEvent({ ...prediction, model, version, id, timestamp }));
    } catch (error) {
      this.#sender.drop(error);
    }
    return id ?? randomUUID();
  }

  /** Queues the true outcome of the prediction with this id. */
  logLabel(label: Label): void {
    try {
      const event = { ...label, model: label.model ?? this.#model, id: label.id?.toString() };
      this.#sender.add("/v1/labels", encodeEvent({ timestamp: new Date(), ...event }));
    } catch (error) {
      this.#sender.drop(error);
    }
  }

  /**
   * The version that should serve this request, by the model's route as last heard.
   *
   * The first call for a model starts polling `GET /v1/models/{model}/route` in the background,
   * and the last answer stands while the service is down. Before any answer, or when the route
   * names no version, the result is `defaultVersion`. An id gets the same version in every pod and
   * in both clients, and keeps it while that version's weight grows at the others' expense.
   *
   * While a version's logged calls are failing, its requests go to the champion or the fallback,
   * but for a probe now and then. That needs no answer from the service.
   */
  pickVersion(id: string | number | bigint, defaultVersion: string, model?: string): string {
    try {
      const name = model ?? this.#model;
      if (name === undefined) throw new TypeError("no model was named");
      const route = this.#routes.routeOf(name);
      const own = this.#isOwn(name) ? this.#fallbackVersion : undefined;
      const routed =
        chooseVersion(name, String(id), route.shares) ?? ownFallbackIfDue(route, own) ?? defaultVersion;
      const others = alternativesTo(routed, route, own);
      return this.#breaker?.pick(name, routed, others, performance.now()) ?? routed;
    } catch (error) {
      this.#report("Could not pick a version", error);
      return defaultVersion;
    }
  }

  /**
   * Has the service compare offline features, each row with its id, with those that were served. The result is
   * kept for the UI. It is for a training job, and rejects if the rows cannot be compared.
   */
  findSkew(rows: Iterable<object>, options: SkewOptions = {}): Promise<Skew> {
    return findSkew(this.#transport, rows, { ...options, model: options.model ?? this.#model });
  }

  counters(): Counters {
    return this.#sender.counters();
  }

  /** Sends what is buffered now. False if the service had not answered for all of it in time. */
  flush(timeoutMs: number = this.#flushTimeoutMs): Promise<boolean> {
    return this.#sender.flush(typeof timeoutMs === "number" ? timeoutMs : this.#flushTimeoutMs);
  }

  /** Flushes, then stops. False if events were left unsent; those, and later ones, are dropped. */
  async close(timeoutMs: number = this.#flushTimeoutMs): Promise<boolean> {
    this.#cancelExitHook();
    this.#routes.close();
    const flushed = await this.flush(timeoutMs);
    const unsent = this.#sender.close();
    this.#transport.close();
    return flushed && unsent === 0;
  }

  /** The versions among the options belong to the client's own model. */
  #isOwn(model: string | undefined): boolean {
    return this.#model === undefined || model === this.#model;
  }

  /** The hook runs again after each flush, so a failed one must be the last. */
  async #flushOnExit(): Promise<void> {
    if (!(await this.flush())) await this.close(0);
  }
}
