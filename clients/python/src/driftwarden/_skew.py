"""Sends offline features in one request, since the result is of all of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from http.client import HTTPException
from typing import Any
from urllib.parse import quote, urlencode

from ._encode import encode_row
from ._frames import rows_of
from ._report import DriftwardenError
from ._transport import Transport


@dataclass(frozen=True)
class Skew:
    """How offline features differ from those that were served."""

    status: str
    """``ok``, ``warning``, ``critical``, or ``no_data`` if no column could be compared."""
    findings: list[dict[str, Any]]
    """The id's, and then each column's, worst first."""


def _line(position: int, row: Mapping[str, object]) -> bytes:
    try:
        return encode_row(row)
    except (TypeError, ValueError) as cause:
        raise DriftwardenError(f"Row {position} cannot be sent: {cause}") from cause


def find_skew(
    transport: Transport, model: str | None, frame: object, query: Mapping[str, object], timeout: float
) -> Skew:
    if model is None:
        raise ValueError("no model was named")
    given = {
        key: value.isoformat() if isinstance(value, date) else value
        for key, value in query.items()
        if value is not None
    }
    lines = [_line(position, row) for position, row in enumerate(rows_of(frame))]
    try:
        answer = transport.post(f"/v1/models/{quote(model, safe='')}/skew?{urlencode(given)}", lines, timeout)
    except (OSError, HTTPException) as cause:
        raise DriftwardenError(f"The service did not compare the rows: {cause}") from cause
    if answer.status != 200 or "findings" not in answer.body:
        raise DriftwardenError(f"The service did not compare the rows: {answer.describe()}")
    return Skew(answer.body["status"], answer.body["findings"])
