import { createHash } from "node:crypto";
import type { Report } from "./report.js";
import { describeAnswer, type Transport } from "./transport.js";

interface Share {
  version: string;
  weight: number;
}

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

function isShare(value: unknown): value is Share {
  const { version, weight } = Object(value);
  return typeof version === "string" && Number.isFinite(weight) && weight >= 0;
}

/** Each model's last known route, refreshed in the background from its first use. */
export class Routes {
  readonly #known = new Map<string, readonly Share[]>();
  readonly #transport: Transport;
  readonly #intervalMs: number;
  readonly #report: Report;
  #closed = false;

  constructor(transport: Transport, intervalMs: number, report: Report) {
    this.#transport = transport;
    this.#intervalMs = intervalMs;
    this.#report = report;
  }

  sharesOf(model: string): readonly Share[] {
    const shares = this.#known.get(model);
    if (shares) return shares;
    this.#known.set(model, []);
    void this.#poll(model);
    return [];
  }

  close(): void {
    this.#closed = true;
  }

  async #poll(model: string): Promise<void> {
    try {
      const answer = await this.#transport.get(`/v1/models/${encodeURIComponent(model)}/route`);
      const { versions } = answer.body;
      if (answer.status !== 200) throw new Error(describeAnswer(answer));
      if (!Array.isArray(versions) || !versions.every(isShare)) throw new Error("the answer is not a route");
      this.#known.set(model, versions);
    } catch (error) {
      if (!this.#closed) this.#report(`Could not refresh the route of ${model}`, error);
    }
    if (!this.#closed) setTimeout(() => void this.#poll(model), this.#intervalMs).unref();
  }
}
