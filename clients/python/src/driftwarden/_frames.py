"""Reads a pandas or polars DataFrame by its shape. Neither is imported."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

_ROWS_AT_ONCE = 10_000


def _plain(frame: Any) -> Any:
    """A named pandas index, such as the ids, becomes a column."""
    if not (hasattr(frame, "columns") and (hasattr(frame, "iloc") or hasattr(frame, "get_columns"))):
        raise TypeError(f"expected a pandas or polars DataFrame, not a {type(frame).__name__}")
    named = [name for name in frame.index.names if name is not None] if hasattr(frame, "iloc") else []
    levels = [name for name in named if name not in frame.columns]
    return frame.reset_index(level=levels) if levels else frame


def column_names(frame: Any) -> list[str]:
    names = [str(name) for name in _plain(frame).columns]
    repeated = sorted({name for name in names if names.count(name) > 1})
    if repeated:
        raise ValueError(f"the DataFrame has more than one column {repeated[0]!r}")
    return names


def _values(column: Any) -> list[object]:
    """A float32 0.1 must stay 0.1, and not become 0.10000000149."""
    if str(column.dtype).lower() != "float32":
        return list(column.to_list())
    return list(column.array if hasattr(column, "iloc") else column.cast(str).cast(float).to_list())


def rows_of(frame: Any) -> Iterator[dict[str, object]]:
    """Goes by column, which keeps each one's type."""
    names, frame = column_names(frame), _plain(frame)
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        if hasattr(frame, "iloc"):
            columns = [column for _, column in frame.iloc[start : start + _ROWS_AT_ONCE].items()]
        else:
            columns = frame.slice(start, _ROWS_AT_ONCE).get_columns()
        for values in zip(*map(_values, columns)):
            yield dict(zip(names, values))
