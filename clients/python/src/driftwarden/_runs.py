"""Sends a whole DataFrame, and waits. A batch job has to know that its rows arrived."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import partial
from http.client import HTTPException
from typing import Any
from urllib.parse import quote
from uuid import uuid4

from ._encode import encode_event, id_text
from ._frames import column_names, rows_of
from ._report import DriftwardenError
from ._transport import Answer, Transport

_PAGE_ROWS = 5000
_PAGE_BYTES = 4 * 2**20
_WORTH_RETRYING = frozenset({408, 429, 500, 502, 503, 504})
_LONGEST_PAUSE = 10.0
# The event's field for each role that has one.
_FIELDS = {"prediction": "prediction", "score": "score", "version": "version", "latency": "latency_ms"}
_FIELDS.update({role: role for role in ("weight", "series", "target_time", "horizon")})
# What a forecast's actual is joined on.
_TARGET = ("series", "target_time")
_SINGLE_ROLES = (*_FIELDS, "id", "timestamp", "label", "error")
_NO_ERROR = frozenset({"", "0", "false", "ok"})


@dataclass(frozen=True)
class Upload:
    """What became of a DataFrame."""

    ids: list[str]
    """One for each row, in order. Labels join on them."""
    accepted: int
    rejected: list[tuple[int, str]]
    """Rows' positions, with the reasons. The service keeps those rows as dead letters."""


@dataclass(frozen=True)
class Uploader:
    transport: Transport
    model: str
    # How long to keep trying one request.
    timeout: float

    def run(self, frame: Any, columns: Mapping[str, object], version: str | None, at: object) -> Upload:
        roles, ignored = self._roles(frame, columns)
        now = datetime.now(timezone.utc)
        run = uuid4().hex[:16]
        ids: list[str] = []
        labels: list[tuple[int, dict[str, object]]] = []

        def events() -> Iterator[tuple[int, dict[str, object]]]:
            for position, row in enumerate(rows_of(frame)):
                cells = {role: row[name] for role, name in roles.items()}
                ids.append(id_text(cells.get("id")) or f"{run}-{position}")
                shared = {"model": self.model, "id": ids[-1]}
                target = {role: cells[role] for role in _TARGET if role in cells}
                if id_text(cells.get("label")):
                    labels.append((position, {**shared, **target, "label": cells["label"], "timestamp": now}))
                error = id_text(cells.get("error"))
                event = {
                    **shared,
                    "version": version,
                    "timestamp": cells.get("timestamp", now) if at is None else at,
                    **{field: cells[role] for role, field in _FIELDS.items() if role in cells},
                    "error": None if error.lower() in _NO_ERROR else error,
                    "features": {name: value for name, value in row.items() if name not in ignored},
                }
                yield position, event

        accepted, rejected = self._send("/v1/predictions", events())
        _, bad_labels = self._send("/v1/labels", labels)
        return Upload(ids, accepted, rejected + bad_labels)

    def labels(self, frame: Any, columns: Mapping[str, object]) -> Upload:
        roles = {"id": "id", "label": "label", **self._roles(frame, columns)[0]}
        keys = [role for role in _TARGET if role in roles] if "target_time" in roles else ["id"]
        _require(column_names(frame), [roles[role] for role in (*keys, "label")])
        now = datetime.now(timezone.utc)
        rows = [{role: row[roles[role]] for role in (*keys, "label")} for row in rows_of(frame)]
        ids = [id_text(row.get("id")) for row in rows]
        # A row without a label is one whose outcome is not known yet.
        events = (
            (position, {**row, "model": self.model, "id": ids[position] or None, "timestamp": now})
            for position, row in enumerate(rows)
            if id_text(row["label"])
        )
        return Upload(ids, *self._send("/v1/labels", events))

    def _roles(self, frame: Any, given: Mapping[str, object]) -> tuple[dict[str, str], set[str]]:
        """The columns that have a role, and all that are no features. `given` wins over the service."""
        names = column_names(frame)
        unknown = sorted(set(given) - {*_SINGLE_ROLES, "ignore"})
        if unknown:
            raise ValueError(f"{unknown[0]!r} is no role. Use {', '.join(_SINGLE_ROLES)} or ignore")
        _require(names, [name for value in given.values() for name in _listed(value)])
        path = f"/v1/models/{quote(self.model, safe='')}/columns"
        served = self._ask(lambda: self.transport.get(path, {}))
        if served.status != 200:
            raise DriftwardenError(f"Could not read the model's columns: {served.describe()}")
        merged = {**served.body.get("columns", {}), **given}
        roles = {role: str(merged[role]) for role in _SINGLE_ROLES if merged.get(role) in names}
        return roles, {*roles.values(), *_listed(merged.get("ignore"))}

    def _ask(self, request: Callable[[], Answer]) -> Answer:
        deadline, pause = time.monotonic() + self.timeout, 0.25
        while True:
            try:
                answer = request()
                if answer.status not in _WORTH_RETRYING:
                    return answer
                cause = answer.describe()
            except (OSError, HTTPException) as error:
                cause = str(error) or type(error).__name__
            if time.monotonic() + pause > deadline:
                raise DriftwardenError(f"The service did not take the rows: {cause}")
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _send(
        self, path: str, events: Iterable[tuple[int, Mapping[str, object]]]
    ) -> tuple[int, list[tuple[int, str]]]:
        accepted = 0
        rejected: list[tuple[int, str]] = []
        for positions, lines in _pages(events):
            answer = self._ask(partial(self.transport.post, path, lines))
            if "accepted" not in answer.body:
                raise DriftwardenError(f"The service did not take the rows: {answer.describe()}")
            accepted += answer.body["accepted"]
            rejected += [(positions[each["index"]], each["reason"]) for each in answer.body["rejected"]]
        if rejected and accepted == 0:
            raise DriftwardenError(f"Every row was rejected. Row {rejected[0][0]}: {rejected[0][1]}")
        return accepted, rejected


def _listed(value: object) -> list[str]:
    if value is None:
        return []
    return [str(name) for name in value] if isinstance(value, (list, tuple, set)) else [str(value)]


def _require(names: list[str], wanted: list[str]) -> None:
    for name in wanted:
        if name not in names:
            raise ValueError(f"the DataFrame has no column {name!r}")


def _pages(events: Iterable[tuple[int, Mapping[str, object]]]) -> Iterator[tuple[list[int], list[bytes]]]:
    positions: list[int] = []
    lines: list[bytes] = []
    size = 0
    for position, event in events:
        try:
            lines.append(encode_event(event))
        except (TypeError, ValueError) as cause:
            raise DriftwardenError(f"Row {position} cannot be sent: {cause}") from cause
        positions.append(position)
        size += len(lines[-1])
        if len(lines) >= _PAGE_ROWS or size >= _PAGE_BYTES:
            yield positions, lines
            positions, lines, size = [], [], 0
    if lines:
        yield positions, lines
