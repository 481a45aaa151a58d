"""The public client."""

from __future__ import annotations

import atexit
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timezone
from time import monotonic
from typing import NamedTuple
from uuid import uuid4

from ._breaker import Breaker
from ._circuit import Limits
from ._encode import encode_event, id_text, is_set
from ._report import DriftwardenError, Reporter
from ._routing import Route, Routes, alternatives_to, choose_version
from ._runs import Upload, Uploader
from ._sender import Counters, Sender
from ._settings import LONGEST_WAIT, Settings
from ._skew import Skew, find_skew
from ._transport import Transport


class _Workers(NamedTuple):
    sender: Sender
    routes: Routes
    breaker: Breaker


class Client:
    """Logs predictions and labels to Driftwarden in the background. Make one and share it.

    It is safe across threads and forks. What serving code calls never raises or waits. The
    constructor raises for unusable arguments, ``flush`` and ``close`` wait, and ``log_run``,
    ``log_labels`` and ``find_skew``, which are for batch jobs, do both. Times are in seconds.

    Args:
        url: The service's address, such as ``http://driftwarden:8484``. It may have a path prefix.
        token: Sent as a Bearer token.
        model: The model of events that name none.
        version: The version of that model's predictions that name none.
        on_error: Told of failed requests and of rejected or dropped events, on whichever thread
            met the problem, so it should be quick. Whatever it raises is ignored.
        batch_size: The most events in one request.
        flush_interval: How long an event waits for its batch to fill.
        max_buffered_events: Events logged beyond this are dropped.
        max_buffered_bytes: The same, counted as JSON before compression.
        request_timeout: How long to wait for the service before retrying.
        flush_timeout: How long ``flush``, ``close`` and the flush on exit wait.
        route_interval: How often ``pick_version`` refreshes a model's route.
        circuit_breaker: Whether ``pick_version`` avoids a version whose logged calls are failing.
        fallback_version: Serves ``model`` when its routed version fails. It needs no service, and
            yields to the service's own.
        breaker_failures: A version's circuit opens on this many failures among twice as many of
            its latest calls.
        breaker_cooldown: How long an open circuit waits before a probe.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        model: str | None = None,
        version: str | None = None,
        on_error: Callable[[DriftwardenError], object] | None = None,
        batch_size: int = 500,
        flush_interval: float = 1.0,
        max_buffered_events: int = 100_000,
        max_buffered_bytes: int = 32 * 2**20,
        request_timeout: float = 10.0,
        flush_timeout: float = 5.0,
        route_interval: float = 5.0,
        circuit_breaker: bool = True,
        fallback_version: str | None = None,
        breaker_failures: int = 5,
        breaker_cooldown: float = 10.0,
    ) -> None:
        if not isinstance(circuit_breaker, bool):
            raise ValueError("circuit_breaker must be True or False")
        if fallback_version is not None and not (isinstance(fallback_version, str) and fallback_version):
            raise ValueError("fallback_version must be a version's name, as text")
        self._settings = Settings(
            batch_size=batch_size,
            flush_interval=flush_interval,
            max_buffered_events=max_buffered_events,
            max_buffered_bytes=max_buffered_bytes,
            request_timeout=request_timeout,
            flush_timeout=flush_timeout,
            route_interval=route_interval,
            breaker_failures=breaker_failures,
            breaker_cooldown=breaker_cooldown,
        )
        self._transport = Transport(url, token, request_timeout)
        self._report = Reporter(on_error)
        self._model = model
        self._version = version
        self._circuit_breaker = circuit_breaker
        self._fallback_version = fallback_version
        self._known_routes: dict[str, Route] = {}
        self._workers_by_process: dict[int, _Workers] = {}
        atexit.register(self._stop)

    def log_prediction(
        self,
        *,
        features: object = None,
        prediction: object = None,
        score: object = None,
        latency_ms: object = None,
        error: str | BaseException | None = None,
        attributes: object = None,
        metrics: object = None,
        shadow: bool | None = None,
        embeddings: object = None,
        attributions: object = None,
        weight: object = None,
        series: object = None,
        target_time: object = None,
        horizon: object = None,
        trace_id: str | None = None,
        id: object = None,
        timestamp: object = None,
        model: str | None = None,
        version: str | None = None,
    ) -> str:
        """Queues a copy of the prediction, and returns its id for ``log_label``.

        ``features`` and the other named values may be a mapping, a pandas Series or one-row
        DataFrame, a dataclass, a named tuple or a Pydantic model. ``id`` defaults to a random UUID
        and ``timestamp`` to now. A datetime without a zone is read as UTC. ``error`` tells the circuit
        breaker that the call failed.
        """
        event_id = ""
        try:
            event_id = ("" if id is None else id_text(id)) or str(uuid4())
            model = self._model if model is None else model
            version = self._version if version is None and self._is_own(model) else version
            # Before encoding, since a call has failed even if its event cannot be sent.
            if isinstance(model, str) and version is not None and not is_set(shadow):
                self._workers().breaker.record(model, str(version), is_set(error), monotonic())
            event = {
                "model": model,
                "version": version,
                "id": event_id,
                "timestamp": datetime.now(timezone.utc) if timestamp is None else timestamp,
                "features": features,
                "prediction": prediction,
                "score": score,
                "latency_ms": latency_ms,
                "error": error,
                "attributes": attributes,
                "metrics": metrics,
                "shadow": shadow,
                "embeddings": embeddings,
                "attributions": attributions,
                "weight": weight,
                "series": series,
                "target_time": target_time,
                "horizon": horizon,
                "trace_id": trace_id,
            }
            self._workers().sender.add("/v1/predictions", encode_event(event))
        except Exception as cause:
            self._workers().sender.drop(cause)
        return event_id or str(uuid4())

    def log_label(
        self, id: object, label: object = None, *, metrics: object = None, model: str | None = None
    ) -> None:
        """Queues the true outcome of the prediction with this id, or only ``metrics``, such as a rating."""
        self._log_outcome(model, lambda: {"id": id_text(id) or None, "label": label, "metrics": metrics})

    def log_click(self, id: object, item: object, *, model: str | None = None) -> None:
        """Queues a click on an item of the ranked list with this id. The clicks on one list add up."""
        self._log_outcome(model, lambda: {"id": id_text(id) or None, "click": item})

    def log_actual(
        self, target_time: object, actual: object, *, series: object = None, model: str | None = None
    ) -> None:
        """Queues a series' true value at a time, which labels every forecast for it."""
        self._log_outcome(model, lambda: {"series": series, "target_time": target_time, "label": actual})

    def _log_outcome(self, model: str | None, fields: Callable[[], dict[str, object]]) -> None:
        try:
            event = {
                "model": self._model if model is None else model,
                "timestamp": datetime.now(timezone.utc),
                **fields(),
            }
            self._workers().sender.add("/v1/labels", encode_event(event))
        except Exception as cause:
            self._workers().sender.drop(cause)

    def log_run(
        self,
        frame: object,
        *,
        columns: Mapping[str, object] | None = None,
        at: object = None,
        model: str | None = None,
        version: str | None = None,
        timeout: float = 60.0,
    ) -> Upload:
        """Sends a pandas or polars DataFrame as one run, and returns once it is stored.

        The columns have the roles that the service gives them, or those in ``columns``, such as
        ``{"prediction": "churned", "ignore": ["name"]}``. The others are features. The rows' time is
        ``at``, or else their timestamp column, or else now. Raises ``DriftwardenError`` if the service
        refuses them, or has not answered a request after ``timeout``.
        """
        version = self._version if version is None and self._is_own(model or self._model) else version
        return self._uploader(model, timeout).run(frame, columns or {}, version, at)

    def log_labels(
        self,
        frame: object,
        *,
        columns: Mapping[str, object] | None = None,
        model: str | None = None,
        timeout: float = 60.0,
    ) -> Upload:
        """Sends a DataFrame's ``id`` and ``label`` columns in the same way. Missing labels are skipped."""
        return self._uploader(model, timeout).labels(frame, columns or {})

    def find_skew(
        self,
        frame: object,
        *,
        id: str | None = None,
        start: datetime | str | None = None,
        end: datetime | str | None = None,
        ignore: Sequence[str] = (),
        tolerance: float | None = None,
        name: str | None = None,
        model: str | None = None,
        timeout: float = 120.0,
    ) -> Skew:
        """Has the service compare a DataFrame of offline features with those served for the same ids.

        ``id`` names the column of ids; by default it is the model's id column, or ``id``. The served rows
        are those from ``start`` to ``end``, by default the last seven days. The result is kept for the UI
        under ``name``. Raises ``DriftwardenError`` if the rows cannot be compared.
        """
        left_out = ignore if isinstance(ignore, str) else ",".join(ignore)
        query = {"id": id, "from": start, "to": end, "ignore": left_out or None, "tolerance": tolerance}
        chosen = self._model if model is None else model
        return find_skew(self._transport, chosen, frame, {**query, "name": name}, timeout)

    def pick_version(self, id: object, default_version: str, model: str | None = None) -> str:
        """The version that should serve this request, by the model's route as last heard.

        The first call for a model starts polling ``GET /v1/models/{model}/route`` in the background,
        and the last answer stands while the service is down. Before any answer, or when the route
        names no version, the result is ``default_version``. An id gets the same version in every pod
        and in both clients, and keeps it while that version's weight grows at the others' expense.

        While a version's logged calls are failing, its requests go to the champion or the fallback,
        but for a probe now and then. That needs no answer from the service.
        """
        try:
            name = self._model if model is None else model
            if name is None:
                raise ValueError("no model was named")
            workers = self._workers()
            route = workers.routes.route_of(name)
            chosen = choose_version(name, id_text(id), route.shares)
            own = self._fallback_version if self._is_own(name) else None
            if chosen is None and route.is_falling_back and own not in route.rolled_back:
                # The service knows no version to fall back to, and the pod does.
                chosen = own
            routed = default_version if chosen is None else chosen
            if not self._circuit_breaker:
                return routed
            others = alternatives_to(routed, route, own)
            return workers.breaker.pick(name, routed, others, monotonic())
        except Exception as cause:
            self._report("Could not pick a version", cause)
            return default_version

    def counters(self) -> Counters:
        """What became of the events that this process logged."""
        return self._workers().sender.counters()

    def flush(self, timeout: float | None = None) -> bool:
        """Sends what is buffered now. False if the service had not answered for all of it in time."""
        wait = self._settings.flush_timeout if timeout is None else timeout
        return self._workers().sender.flush(min(wait, LONGEST_WAIT) if wait > 0 else 0)

    def close(self, timeout: float | None = None) -> bool:
        """Flushes, then stops. False if events were left unsent; those, and later ones, are dropped."""
        complete = self._stop(timeout)
        atexit.unregister(self._stop)
        return complete

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _uploader(self, model: str | None, timeout: float) -> Uploader:
        name = self._model if model is None else model
        if name is None:
            raise ValueError("no model was named")
        return Uploader(self._transport, name, timeout)

    def _is_own(self, model: str | None) -> bool:
        """The versions among the arguments belong to the client's own model."""
        return self._model in (None, model)

    def _stop(self, timeout: float | None = None) -> bool:
        sender, routes, _ = self._workers()
        routes.close()
        flushed = self.flush(timeout)
        return sender.close() == 0 and flushed

    def _workers(self) -> _Workers:
        """A forked child starts afresh: its parent's locks may be held, and its events are its own.

        The process id also reveals forks made from C, as uWSGI's are, which run no Python hooks.
        """
        process = os.getpid()
        existing = self._workers_by_process.get(process)
        if existing is not None:
            return existing
        fresh = _Workers(
            Sender(self._settings, self._transport, self._report),
            Routes(self._known_routes, self._transport, self._settings.route_interval, self._report),
            Breaker(Limits(self._settings.breaker_failures, self._settings.breaker_cooldown), self._report),
        )
        # Atomic, so racing threads agree without a lock.
        workers = self._workers_by_process.setdefault(process, fresh)
        if workers is fresh:
            self._workers_by_process = {process: fresh}
            _when_multiprocessing_child_ends(self._stop)
        return workers


def _when_multiprocessing_child_ends(hook: Callable[[], object]) -> None:
    """Such children leave through ``os._exit``, which skips ``atexit``."""
    util = sys.modules.get("multiprocessing.util")
    if util is not None and util.process.parent_process() is not None:
        util.Finalize(None, hook, exitpriority=0)
