"""One version's circuit, as pure steps. The TypeScript client has the same."""

from __future__ import annotations

from typing import NamedTuple, Union

# One success may be luck, or the late answer to an older call.
_PROBES_TO_CLOSE = 3


class Limits(NamedTuple):
    # This many failures open a circuit, if they are at least half of the latest calls.
    failures: int
    cooldown: float


class Closed(NamedTuple):
    calls: int = 0
    # For each recent failure, how many calls had been made by then.
    failures: tuple[int, ...] = ()


class Open(NamedTuple):
    until: float


class HalfOpen(NamedTuple):
    successes: int
    # When the probe under way is given up for lost, or None with none under way.
    probe_until: float | None


Circuit = Union[Closed, Open, HalfOpen]


def admit(circuit: Circuit, now: float, limits: Limits) -> Circuit | None:
    """The circuit once it has let a call through, or None if it lets none through now."""
    if isinstance(circuit, Closed):
        return circuit
    if isinstance(circuit, Open):
        return None if now < circuit.until else HalfOpen(0, now + limits.cooldown)
    if circuit.probe_until is not None and now < circuit.probe_until:
        return None
    return HalfOpen(circuit.successes, now + limits.cooldown)


def after_call(circuit: Circuit, failed: bool, now: float, limits: Limits) -> Circuit:
    """The circuit once a call has ended."""
    if isinstance(circuit, Closed):
        calls = circuit.calls + 1
        if not failed:
            return Closed(calls, circuit.failures)
        failures = (*(call for call in circuit.failures if call > calls - 2 * limits.failures), calls)
        return Open(now + limits.cooldown) if len(failures) >= limits.failures else Closed(calls, failures)
    # Only a probe is news. Calls that were under way when the circuit opened are not.
    if isinstance(circuit, Open) or circuit.probe_until is None:
        return circuit
    if failed:
        return Open(now + limits.cooldown)
    successes = circuit.successes + 1
    return Closed() if successes >= _PROBES_TO_CLOSE else HalfOpen(successes, None)
