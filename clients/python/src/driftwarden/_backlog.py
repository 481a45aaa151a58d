"""Unsent events, in batches, oldest first."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

from ._settings import Settings

_BATCH_BYTES = 2**20


@dataclass
class Batch:
    path: str
    # Rises with each batch opened. The halves of a split batch share it.
    serial: int
    lines: list[bytes] = field(default_factory=list)
    size: int = 0


class Backlog:
    """A batch takes new events until it is sealed. The caller does the locking."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # A small buffer must start to empty before it is full.
        self._batch_events = min(settings.batch_size, settings.max_buffered_events / 2)
        self._batch_bytes = min(_BATCH_BYTES, settings.max_buffered_bytes / 2)
        self._open: dict[str, Batch] = {}
        self._sealed: deque[Batch] = deque()
        self._serial = 0
        self._bytes = 0
        self.events = 0

    def head(self) -> Batch | None:
        """The batch to send next. It counts towards the bounds until it is removed."""
        return self._sealed[0] if self._sealed else None

    def add(self, path: str, line: bytes) -> bool:
        """False if there is no room."""
        limits = self._settings
        if self.events >= limits.max_buffered_events or self._bytes + len(line) > limits.max_buffered_bytes:
            return False
        batch = self._open.get(path)
        if batch is None:
            self._serial += 1
            batch = self._open[path] = Batch(path, self._serial)
        batch.lines.append(line)
        batch.size += len(line)
        self.events += 1
        self._bytes += len(line)
        if len(batch.lines) >= self._batch_events or batch.size >= self._batch_bytes:
            self.seal()
        return True

    def seal(self) -> int:
        """Makes every event ready to send, and returns a mark for ``is_past``."""
        batches, self._open = self._open, {}
        self._sealed.extend(batches.values())
        return self._serial

    def is_past(self, mark: int) -> bool:
        return not self._sealed or self._sealed[0].serial > mark

    def remove_head(self) -> None:
        batch = self._sealed.popleft()
        self.events -= len(batch.lines)
        self._bytes -= batch.size

    def split_head(self) -> None:
        batch = self._sealed.popleft()
        middle = len(batch.lines) // 2
        for lines in (batch.lines[middle:], batch.lines[:middle]):
            self._sealed.appendleft(Batch(batch.path, batch.serial, lines, sum(map(len, lines))))

    def clear(self) -> None:
        self.seal()
        while self._sealed:
            self.remove_head()
