"""Tells the user of problems without raising."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress


class DriftwardenError(Exception):
    """What ``on_error`` receives, and what the calls for batch jobs and notebooks raise."""


class Reporter:
    def __init__(self, on_error: Callable[[DriftwardenError], object] | None) -> None:
        self._on_error = on_error
        self._thread = threading.local()

    def __call__(self, problem: str, cause: object = None) -> None:
        # A callback that logs an event could otherwise call itself for ever.
        if self._on_error is None or getattr(self._thread, "reporting", False):
            return
        self._thread.reporting = True
        try:
            with suppress(Exception):
                problem = problem if cause is None else f"{problem}: {cause}"
            error = DriftwardenError(problem)
            error.__cause__ = cause if isinstance(cause, Exception) else None
            with suppress(Exception, SystemExit):
                self._on_error(error)
        finally:
            self._thread.reporting = False
