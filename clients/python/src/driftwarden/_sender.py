"""Delivers encoded events from a background thread, one batch at a time."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass
from random import SystemRandom

from ._backlog import Backlog, Batch
from ._report import Reporter
from ._settings import LONGEST_WAIT, Settings
from ._transport import Transport
from ._verdict import Verdict, backoff, judge_answer

# Serving code often seeds the global generator, which would give every pod the same jitter.
_RANDOM = SystemRandom()


@dataclass(frozen=True)
class Counters:
    """Every event logged by this process is in exactly one of these."""

    sent: int
    """Stored by the service."""
    rejected: int
    """Refused by the service as invalid."""
    dropped: int
    """Given up on: unencodable, logged into a full buffer, or unsent at close."""
    buffered: int
    """Waiting or on their way."""


class Sender:
    """The lock is never held during a request or a call to the user's code."""

    def __init__(self, settings: Settings, transport: Transport, report: Reporter) -> None:
        self._transport = transport
        self._report = report
        self._interval = min(settings.flush_interval, LONGEST_WAIT)
        self._backlog = Backlog(settings)
        # Re-entrant, so that a signal handler can flush while its own thread is logging.
        self._changed = threading.Condition(threading.RLock())
        self._sent = self._rejected = self._dropped = self._failures = 0
        # On the monotonic clock: the end of the service's Retry-After, and of the backoff after it.
        self._not_before = self._retry_at = 0.0
        self._started = self._closed = self._overflow_reported = False

    def counters(self) -> Counters:
        with self._changed:
            return Counters(self._sent, self._rejected, self._dropped, self._backlog.events)

    def add(self, path: str, line: bytes) -> None:
        """Raises, having kept nothing, if the sender is closed or its thread cannot start."""
        with self._changed:
            if self._closed:
                raise RuntimeError("the client is closed")
            if not self._started:
                threading.Thread(target=self._run, name="driftwarden-sender", daemon=True).start()
                self._started = True
            head = self._backlog.head()
            if self._backlog.add(path, line):
                if self._backlog.events == 1 or self._backlog.head() is not head:
                    self._changed.notify_all()
                return
            self._dropped += 1
            reported, self._overflow_reported = self._overflow_reported, True
        if not reported:
            self._report("Dropping events: the buffer is full")

    def drop(self, cause: Exception) -> None:
        with self._changed:
            self._dropped += 1
        self._report("Dropped an event", cause)

    def flush(self, timeout: float) -> bool:
        with self._changed:
            if self._backlog.events == 0:
                return True
            mark = self._backlog.seal()
            # A flush cuts the client's own backoff short, but not the wait the service asked for.
            self._failures = 0
            self._retry_at = self._not_before
            self._changed.notify_all()
            return self._changed.wait_for(lambda: self._backlog.is_past(mark), timeout) and not self._closed

    def close(self) -> int:
        """Stops for good, and returns how many events were left unsent."""
        with self._changed:
            unsent = self._backlog.events
            self._closed = True
            self._dropped += unsent
            self._backlog.clear()
            self._changed.notify_all()
        if unsent:
            self._report(f"Dropped {unsent} unsent event(s) on closing")
        return unsent

    def _run(self) -> None:
        while batch := self._next_batch():
            try:
                answer = self._transport.post(batch.path, batch.lines)
                verdict = judge_answer(answer, len(batch.lines), time.time())
            except Exception as error:
                verdict = Verdict("retry", error)
            with self._changed:
                # Closing has counted this batch.
                if self._closed:
                    return
                self._apply(verdict, len(batch.lines))
            if verdict.kind == "retry":
                self._report(f"POST {batch.path} failed and will be retried", verdict.reason)
            elif verdict.rejected:
                self._report(f"{verdict.rejected} event(s) rejected", verdict.reason)

    def _next_batch(self) -> Batch | None:
        """Waits until a batch is due. None once closed."""
        with self._changed:
            # Wakes a flush only now, so that it returns after the last batch's report.
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._closed or self._backlog.events)
            if not self._changed.wait_for(lambda: self._closed or self._backlog.head(), self._interval):
                self._backlog.seal()
            while not self._closed and (wait := self._retry_at - time.monotonic()) > 0:
                self._changed.wait(wait)
            return self._backlog.head()

    def _apply(self, verdict: Verdict, size: int) -> None:
        if verdict.kind == "retry":
            self._failures += 1
            self._not_before = time.monotonic() + verdict.retry_after
            self._retry_at = self._not_before + backoff(self._failures, _RANDOM.random())
        elif verdict.kind == "split":
            self._backlog.split_head()
        else:
            self._backlog.remove_head()
            self._sent += size - verdict.rejected
            self._rejected += verdict.rejected
            self._failures = 0
            self._overflow_reported = False
