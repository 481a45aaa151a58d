"""Copies a file of rows, adding a column of vectors. Rows pass through in batches."""

from __future__ import annotations

import csv
import importlib
import json
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from .._report import DriftwardenError

_ROWS_AT_ONCE = 2048
_Row = TypeVar("_Row")


class NewColumn(NamedTuple):
    name: str
    source: str
    embed_all: Callable[[list[Any]], list[Any]]

    def assert_fits(self, header: Collection[str]) -> None:
        if self.source not in header:
            raise DriftwardenError(
                f"there is no column {self.source!r}. It has: {', '.join(header) or 'none'}."
            )
        if self.name in header:
            raise DriftwardenError(f"there is a column {self.name!r} already. Choose another with --name.")


def _batches(rows: Iterable[_Row]) -> Iterator[list[_Row]]:
    rest = iter(rows)
    while batch := list(islice(rest, _ROWS_AT_ONCE)):
        yield batch


def _copy_csv(source: Path, target: Path, column: NewColumn) -> None:
    csv.field_size_limit(2**24)
    with (
        source.open(encoding="utf-8-sig", newline="") as given,
        target.open("w", encoding="utf-8", newline="") as out,
    ):
        delimiter = max(",\t;|", key=given.readline().count)
        given.seek(0)
        reader, writer = (
            csv.reader(given, delimiter=delimiter, strict=True),
            csv.writer(out, delimiter=delimiter),
        )
        header = [name.strip() for name in next(reader, [])]
        column.assert_fits(header)
        place = header.index(column.source)

        def rows() -> Iterator[list[str]]:
            for cells in reader:
                if cells and len(cells) != len(header):
                    raise DriftwardenError(
                        f"line {reader.line_num} has {len(cells)} cells, not {len(header)}."
                    )
                # With one column, an empty line is a missing text.
                if cells or len(header) == 1:
                    yield cells or [""]

        writer.writerow([*header, column.name])
        for batch in _batches(rows()):
            for cells, vector in zip(batch, column.embed_all([cells[place] for cells in batch])):
                writer.writerow([*cells, json.dumps(vector, separators=(",", ":")) if vector else ""])


def _object_at(number: int, line: str) -> dict[str, Any]:
    try:
        row = json.loads(line)
    except ValueError:
        row = None
    if not isinstance(row, dict):
        raise DriftwardenError(f"line {number} is not a JSON object.")
    return row


def _copy_json_lines(source: Path, target: Path, column: NewColumn) -> None:
    header: dict[str, None] = {}
    with source.open(encoding="utf-8-sig") as given, target.open("w", encoding="utf-8") as out:
        for batch in _batches(
            _object_at(number, line) for number, line in enumerate(given, 1) if line.strip()
        ):
            for row, vector in zip(batch, column.embed_all([row.get(column.source) for row in batch])):
                header.update(dict.fromkeys(row))
                out.write(json.dumps({**row, column.name: vector}, separators=(",", ":")) + "\n")
    column.assert_fits(header)


def _copy_parquet(source: Path, target: Path, column: NewColumn) -> None:
    try:
        arrow, parquet = importlib.import_module("pyarrow"), importlib.import_module("pyarrow.parquet")
    except ImportError as error:
        raise DriftwardenError("Parquet needs pyarrow. Install it.") from error
    with parquet.ParquetFile(source) as given:
        column.assert_fits(given.schema_arrow.names)
        field = arrow.field(column.name, arrow.list_(arrow.float32()))
        with parquet.ParquetWriter(target, given.schema_arrow.append(field)) as out:
            for batch in given.iter_batches(_ROWS_AT_ONCE):
                vectors = arrow.array(column.embed_all(batch[column.source].to_pylist()), field.type)
                out.write_table(arrow.Table.from_batches([batch]).append_column(field, vectors))


_COPIERS = {
    ".csv": _copy_csv,
    ".tsv": _copy_csv,
    ".jsonl": _copy_json_lines,
    ".ndjson": _copy_json_lines,
    ".parquet": _copy_parquet,
}


def add_column(source: Path, target: Path, column: NewColumn) -> None:
    """``target`` is written whole or not at all, so it may be ``source``."""
    copy = _COPIERS.get(source.suffix.lower())
    if copy is None:
        raise DriftwardenError(f"{source}: its name must end in one of {', '.join(_COPIERS)}.")
    if _COPIERS.get(target.suffix.lower()) is not copy:
        raise DriftwardenError(
            f"{target}: the format stays the same, so its name must end in {source.suffix}."
        )
    partial = target.with_name(f"{target.name}.tmp")
    try:
        copy(source, partial, column)
        partial.replace(target)
    except UnicodeDecodeError as error:
        raise DriftwardenError(f"{source}: it is not UTF-8. Save it as that.") from error
    except (DriftwardenError, csv.Error, ValueError) as error:
        raise DriftwardenError(f"{source}: {error}") from error
    finally:
        partial.unlink(missing_ok=True)
