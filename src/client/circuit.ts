// One version's circuit, as pure steps. The Python client has the same, and both pass the same scenarios.

export interface Limits {
  /** This many failures open a circuit, if they are at least half of the latest calls. */
  breakerFailures: number;
  breakerCooldownMs: number;
}

export type Circuit =
  /** For each recent failure, how many calls had been made by then. */
  | { state: "closed"; calls: number; failures: readonly number[] }
  | { state: "open"; until: number }
  /** `probeUntil` is when the probe under way is given up for lost, or null with none under way. */
  | { state: "half_open"; successes: number; probeUntil: number | null };

export const CLOSED: Circuit = { state: "closed", calls: 0, failures: [] };

/** One success may be luck, or the late answer to an older call. */
const PROBES_TO_CLOSE = 3;

/** The circuit once it has let a call through, or undefined if it lets none through now. */
export function admit(circuit: Circuit, now: number, limits: Limits): Circuit | undefined {
  if (circuit.state === "closed") return circuit;
  const [wait, successes] =
    circuit.state === "open" ? [circuit.until, 0] : [circuit.probeUntil, circuit.successes];
  if (wait !== null && now < wait) return undefined;
  return { state: "half_open", successes, probeUntil: now + limits.breakerCooldownMs };
}

/** The circuit once a call has ended. */
export function afterCall(circuit: Circuit, failed: boolean, now: number, limits: Limits): Circuit {
  const open: Circuit = { state: "open", until: now + limits.breakerCooldownMs };
  if (circuit.state === "closed") {
    const calls = circuit.calls + 1;
    if (!failed) return { ...circuit, calls };
    const failures = [...circuit.failures.filter((call) => call > calls - 2 * limits.breakerFailures), calls];
    return failures.length >= limits.breakerFailures ? open : { state: "closed", calls, failures };
  }
  // Only a probe is news. Calls that were under way when the circuit opened are not.
  if (circuit.state === "open" || circuit.probeUntil === null) return circuit;
  if (failed) return open;
  const successes = circuit.successes + 1;
  return successes >= PROBES_TO_CLOSE ? CLOSED : { state: "half_open", successes, probeUntil: null };
}
