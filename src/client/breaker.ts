import { admit, afterCall, type Circuit, CLOSED, type Limits } from "./circuit.js";
import type { ErrorHandler } from "./report.js";

/** Steers requests away from versions whose calls fail in this process. */
export class Breaker {
  /** By model, then version. */
  readonly #circuits = new Map<string, Map<string, Circuit>>();
  readonly #limits: Limits;
  readonly #report: ErrorHandler;

  constructor(limits: Limits, report: ErrorHandler) {
    this.#limits = limits;
    this.#report = report;
  }

  /** The first version whose circuit lets a call through. If none does, `routed` is as good as any. */
  pick(model: string, routed: string, alternatives: readonly string[], now: number): string {
    const circuits = this.#circuits.get(model) ?? new Map<string, Circuit>();
    // With nowhere else to go, a circuit would change nothing.
    if (alternatives.length === 0 && !circuits.has(routed)) return routed;
    this.#circuits.set(model, circuits);
    for (const version of [routed, ...alternatives]) {
      const admitted = admit(circuits.get(version) ?? CLOSED, now, this.#limits);
      if (!admitted) continue;
      circuits.set(version, admitted);
      return version;
    }
    return routed;
  }

  /** Only a version that has been picked has a circuit, so a program that only logs keeps none. */
  record(model: string, version: string, failed: boolean, now: number): void {
    const circuits = this.#circuits.get(model);
    const before = circuits?.get(version);
    if (!circuits || !before) return;
    const after = afterCall(before, failed, now, this.#limits);
    circuits.set(version, after);
    if (before.state === "closed" && after.state === "open")
      this.#report(`Opened the circuit of ${model} version ${version}: its calls are failing`);
  }
}
