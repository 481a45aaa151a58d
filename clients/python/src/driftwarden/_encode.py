"""Turns an event into JSON. NumPy and pandas values are known by their shape, never imported."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Collection, Mapping
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from enum import Enum
from numbers import Real
from pathlib import PurePath
from typing import Any
from uuid import UUID

_MAX_EVENT_BYTES = 2**20
_TOO_LARGE = "the event is larger than 1 MiB"
_MAX_DEPTH = 16
_MAX_EXACT_INTEGER = 2**53 - 1
_NAMED_FIELDS = frozenset({"features", "attributes", "metrics", "embeddings", "attributions", "score"})
_SINGLE_FIELDS = frozenset({"id", "prediction", "score", "label"})
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def encode_event(event: Mapping[str, object]) -> bytes:
    """One NDJSON line, which shares nothing with ``event``. Raises if there can be none."""
    snapshot = _Snapshot()
    fields = {name: snapshot.field(name, value) for name, value in event.items() if value is not None}
    if fields.get("timestamp") is None:
        raise ValueError("the timestamp is not a valid date")
    line = utf8(_ENCODER.encode(fields) + "\n")
    if len(line) > _MAX_EVENT_BYTES:
        raise ValueError(_TOO_LARGE)
    return line


def encode_row(row: Mapping[str, object]) -> bytes:
    """One line of a flat JSON Lines file."""
    return utf8(_ENCODER.encode(_Snapshot().field("features", row)) + "\n")


def id_text(value: object) -> str:
    """An id as text, or "" if it is missing. 7.0 is "7", as in a pandas row that also holds floats."""
    plain = _Snapshot().field("id", value)
    if isinstance(plain, float) and plain.is_integer():
        plain = int(plain)
    return "" if plain is None else str(plain)


def is_set(value: object) -> bool:
    """Whether the service takes an ``error`` or ``shadow`` for true. NaN and ``pd.NA`` are missing."""
    try:
        return value is not None and _Snapshot().field("error", value) not in (None, "", False)
    except Exception:
        # An error with no JSON form is still an error.
        return True


def utf8(text: str) -> bytes:
    """Lone surrogates become U+FFFD, as they do in Node."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").encode()


class _Snapshot:
    """Copies values as JSON, and gives up early on ones that are huge or endless."""

    def __init__(self) -> None:
        self._room = _MAX_EVENT_BYTES
        self._keep_infinity = False

    def field(self, name: str, value: Any) -> object:
        self._keep_infinity = name == "features"
        if name in _NAMED_FIELDS and hasattr(value, "iloc") and (name != "score" or value.size > 1):
            value = _pandas_row(value)
        copy = self._copy(value, 0)
        # model.predict() answers with an array even for one row.
        while name in _SINGLE_FIELDS and isinstance(copy, list) and len(copy) == 1:
            copy = copy[0]
        return copy

    def _copy(self, value: Any, depth: int) -> object:
        kind = type(value)
        self._room -= len(value) + 2 if kind is str else 2
        if self._room < 0:
            raise ValueError(_TOO_LARGE)
        if depth > _MAX_DEPTH:
            raise ValueError("a value is circular or nested too deeply")
        if value is None or kind is str or kind is bool:
            return value
        if kind is float:
            return value if math.isfinite(value) else self._not_finite(value)
        if kind is int:
            return value if abs(value) <= _MAX_EXACT_INTEGER else str(value)
        if isinstance(value, Mapping):
            return {self._name(key, depth): self._copy(item, depth + 1) for key, item in value.items()}
        if kind is list:
            return [self._copy(item, depth + 1) for item in value]
        return self._copy(_simplify(value), depth + 1)

    def _name(self, key: object, depth: int) -> str:
        name = self._copy(key, depth + 1)
        return name if isinstance(name, str) else _ENCODER.encode(name)

    def _not_finite(self, value: float) -> str | None:
        if math.isnan(value) or not self._keep_infinity:
            return None
        return "Infinity" if value > 0 else "-Infinity"


def _pandas_row(value: Any) -> dict[object, object]:
    """A Series, or a DataFrame of one row, by name. Going by column keeps each one's type."""
    if value.ndim == 1:
        return dict(zip(value.index, value.array))
    if len(value) != 1:
        raise ValueError(f"a DataFrame must have one row, not {len(value)}")
    return {name: column.array[0] for name, column in value.items()}


def _simplify(value: Any) -> object:
    """One step towards a plain JSON value."""
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, str):
        return str.__str__(value)
    if hasattr(value, "tolist"):
        return _from_array(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, Decimal):
        return _from_decimal(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, (date, time, timedelta)):
        return _from_time(value)
    return _from_object(value)


def _from_array(value: Any) -> object:
    _check_length(math.prod(getattr(value, "shape", ())))
    if hasattr(value, "iloc"):
        return list(value.array)
    dtype: Any = getattr(value, "dtype", None)
    kind = getattr(dtype, "kind", None) if hasattr(dtype, "char") else None
    if kind in ("M", "m"):
        # At nanosecond precision, tolist() gives bare integers.
        value = value.astype(f"{kind}8[us]")
    elif kind == "f" and dtype.itemsize != 8:
        # A float32 0.1 must equal the baseline file's 0.1, not 0.10000000149.
        value = value.astype(str).astype(float)
    return value.tolist()


def _from_decimal(value: Decimal) -> object:
    if value.is_nan():
        return None
    return int(value) if value.as_tuple().exponent == 0 else float(value)


def _from_time(value: date | time | timedelta) -> object:
    if isinstance(value, timedelta):
        return value.total_seconds()
    if not isinstance(value, datetime):
        return value.isoformat()
    utc = value if value.utcoffset() is None else value.astimezone(timezone.utc)
    return utc.replace(tzinfo=None).isoformat(timespec="milliseconds") + "Z"


def _from_object(value: Any) -> object:
    if isinstance(value, BaseException):
        return f"{type(value).__name__}: {value}"
    if isinstance(value, (UUID, PurePath)):
        return str(value)
    if isinstance(value, (bytes, bytearray)):
        _check_length(len(value))
        return value.decode(errors="replace")
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return value._asdict()
    if hasattr(value, "model_dump"):
        return value.model_dump()
    if isinstance(value, Collection):
        _check_length(len(value))
        return [item for _, item in zip(range(len(value)), value)]
    raise TypeError(f"a {type(value).__name__} cannot be logged")


def _check_length(length: int) -> None:
    if length > _MAX_EVENT_BYTES:
        raise ValueError(_TOO_LARGE)
