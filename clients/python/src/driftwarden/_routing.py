"""Splits traffic between a model's versions as the service directs."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple
from urllib.parse import quote

from ._encode import utf8
from ._report import Reporter
from ._settings import LONGEST_WAIT
from ._transport import Answer, Transport


class Share(NamedTuple):
    version: str
    weight: float


class Route(NamedTuple):
    # The champion is first, or during a fallback the version that stands in for it.
    shares: Sequence[Share] = ()
    fallback: str | None = None
    rolled_back: Sequence[object] = ()
    is_falling_back: bool = False


def choose_version(model: str, request_id: str, shares: Sequence[Share]) -> str | None:
    """Weighted rendezvous hashing, the same as the TypeScript client's.

    Each version draws an exponential waiting time from the id, and the earliest wins. Only the
    weights' ratios matter, their order does not, and an id leaves a version only for one whose
    weight grew by a larger factor.
    """

    def waiting_time(share: Share) -> float:
        digest = sha256(utf8(f"{model}\n{share.version}\n{request_id}")).digest()
        return -math.log((int.from_bytes(digest[:6], "big") + 0.5) / 2**48) / share.weight

    serving = [share for share in shares if share.weight > 0]
    return min(serving, key=waiting_time).version if serving else None


def alternatives_to(routed: str, route: Route, own_fallback: str | None) -> list[str]:
    """Where a request goes when ``routed`` is failing, best first. A canary gets only its own share."""
    main = route.shares[0].version if route.shares else None
    return [
        version
        for version in dict.fromkeys((main, route.fallback, own_fallback))
        if version is not None and version != routed and version not in route.rolled_back
    ]


def _is_share(value: object) -> bool:
    if not isinstance(value, dict) or not isinstance(value.get("version"), str):
        return False
    return type(value.get("weight")) in (int, float) and 0 <= value["weight"] < math.inf


def _read_route(answer: Answer) -> Route:
    if answer.status != 200:
        raise ValueError(answer.describe())
    versions = answer.body.get("versions")
    if not isinstance(versions, list) or not all(map(_is_share, versions)):
        raise ValueError("the answer is not a route")
    # An older service sends only the versions.
    fallback, rolled_back = answer.body.get("fallback_version"), answer.body.get("rolled_back")
    return Route(
        [Share(share["version"], share["weight"]) for share in versions],
        fallback if isinstance(fallback, str) else None,
        rolled_back if isinstance(rolled_back, list) else (),
        answer.body.get("mode") == "fallback",
    )


class Routes:
    """Keeps ``known`` fresh from a background thread, which starts at first use."""

    def __init__(
        self, known: dict[str, Route], transport: Transport, interval: float, report: Reporter
    ) -> None:
        self._known = known
        self._transport = transport
        self._interval = min(interval, LONGEST_WAIT)
        self._report = report
        self._changed = threading.Condition()
        self._started = self._closed = False

    def route_of(self, model: str) -> Route:
        with self._changed:
            if model not in self._known:
                self._known[model] = Route()
                self._changed.notify()
            if not self._started:
                threading.Thread(target=self._run, name="driftwarden-routes", daemon=True).start()
                self._started = True
            return self._known[model]

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _run(self) -> None:
        while not self._closed:
            with self._changed:
                models = list(self._known)
            for model in models:
                self._refresh(model)
            with self._changed:
                if not self._closed and len(self._known) == len(models):
                    self._changed.wait(self._interval)

    def _refresh(self, model: str) -> None:
        try:
            path = f"/v1/models/{quote(model, safe='')}/route"
            route = _read_route(self._transport.get(path, {"Prefer": "fallback"}))
        except Exception as error:
            self._report(f"Could not refresh the route of {model}", error)
            return
        with self._changed:
            self._known[model] = route
