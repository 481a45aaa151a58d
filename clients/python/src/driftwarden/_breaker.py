"""Steers requests away from versions whose calls fail in this process."""

from __future__ import annotations

import threading
from collections.abc import Sequence

from ._circuit import Circuit, Closed, Limits, Open, admit, after_call
from ._report import Reporter


class Breaker:
    def __init__(self, limits: Limits, report: Reporter) -> None:
        self._limits = limits
        self._report = report
        self._circuits: dict[tuple[str, str], Circuit] = {}
        # Re-entrant, as a signal handler may log. It is never held over a wait, so it suits asyncio.
        self._lock = threading.RLock()

    def pick(self, model: str, routed: str, alternatives: Sequence[str], now: float) -> str:
        """The first version whose circuit lets a call through. If none does, ``routed`` is as good as any."""
        with self._lock:
            # With nowhere else to go, a circuit would change nothing.
            if not alternatives and (model, routed) not in self._circuits:
                return routed
            for version in (routed, *alternatives):
                admitted = admit(self._circuits.get((model, version), Closed()), now, self._limits)
                if admitted is not None:
                    self._circuits[model, version] = admitted
                    return version
        return routed

    def record(self, model: str, version: str, failed: bool, now: float) -> None:
        """Only a version that has been picked has a circuit, so a program that only logs keeps none."""
        with self._lock:
            before = self._circuits.get((model, version))
            if before is None:
                return
            after = self._circuits[model, version] = after_call(before, failed, now, self._limits)
        if isinstance(before, Closed) and isinstance(after, Open):
            self._report(f"Opened the circuit of {model} version {version}: its calls are failing")
