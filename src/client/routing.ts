import { createHash } from "node:crypto";
import type { ErrorHandler } from "./report.js";
import { describeAnswer, type HttpResponse, type Transport } from "./transport.js";

interface Share {
  version: string;
  weight: number;
}

interface Route {
  /** The champion is first, or during a fallback the version that stands in for it. */
  shares: readonly Share[];
  fallback: string | undefined;
  isFallingBack: boolean;
  rolledBack: readonly unknown[];
}

const NO_ROUTE: Route = { shares: [], fallback: undefined, isFallingBack: false, rolledBack: [] };

/**
 * Weighted rendezvous hashing: each version draws an exponential waiting time from the id, and
 * the earliest wins. Only the weights' ratios matter, their order does not, and an id leaves a
 * version only for one whose weight grew by a larger factor. The Python client does the same.
 */
export function chooseVersion(model: string, id: string, shares: readonly Share[]): string | undefined {
  let winner: string | undefined;
  let earliest = Number.POSITIVE_INFINITY;
  for (const { version, weight } of shares) {
    const digest = createHash("sha256").update(`${model}\n${version}\n${id}`).digest();
    const time = -Math.log((digest.readUIntBE(0, 6) + 0.5) / 2 ** 48) / weight;
    if (weight > 0 && time < earliest) [winner, earliest] = [version, time];
  }
  return winner;
}

/** A fallback for which the service knows no version is served by the pod's own. */
export function ownFallbackIfDue(route: Route, ownFallback: string | undefined): string | undefined {
  return route.isFallingBack && !route.rolledBack.includes(ownFallback) ? ownFallback : undefined;
}

/** Where a request goes when `routed` is failing, best first. A canary never gets more than its share. */
export function alternativesTo(routed: string, route: Route, ownFallback: string | undefined): string[] {
  return [...new Set([route.shares[0]?.version, route.fallback, ownFallback])].filter(
    (version): version is string =>
      version !== undefined && version !== routed && !route.rolledBack.includes(version),
  );
}

function isShare(value: unknown): value is Share {
  const { version, weight } = Object(value);
  return typeof version === "string" && Number.isFinite(weight) && weight >= 0;
}

function readRoute(answer: HttpResponse): Route {
  const { mode, versions, fallback_version, rolled_back } = answer.body;
  if (answer.status !== 200) throw new Error(describeAnswer(answer));
  if (!Array.isArray(versions) || !versions.every(isShare)) throw new Error("the answer is not a route");
  // An older service sends only the versions.
  return {
    shares: versions,
    fallback: typeof fallback_version === "string" ? fallback_version : undefined,
    isFallingBack: mode === "fallback",
    rolledBack: Array.isArray(rolled_back) ? rolled_back : [],
  };
}

/** Each model's last known route, refreshed in the background from its first use. */
export class Routes {
  readonly #known = new Map<string, Route>();
  readonly #transport: Transport;
  readonly #intervalMs: number;
  readonly #report: ErrorHandler;
  #closed = false;

  constructor(transport: Transport, intervalMs: number, report: ErrorHandler) {
    this.#transport = transport;
    this.#intervalMs = intervalMs;
    this.#report = report;
  }

  routeOf(model: string): Route {
    const route = this.#known.get(model);
    if (route) return route;
    this.#known.set(model, NO_ROUTE);
    void this.#poll(model);
    return NO_ROUTE;
  }

  close(): void {
    this.#closed = true;
  }

  async #poll(model: string): Promise<void> {
    try {
      const path = `/v1/models/${encodeURIComponent(model)}/route`;
      this.#known.set(model, readRoute(await this.#transport.get(path, { prefer: "fallback" })));
    } catch (error) {
      if (!this.#closed) this.#report(`Could not refresh the route of ${model}`, error);
    }
    if (!this.#closed) setTimeout(() => void this.#poll(model), this.#intervalMs).unref();
  }
}
