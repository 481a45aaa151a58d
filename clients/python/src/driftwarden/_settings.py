"""The client's limits, checked once."""

from __future__ import annotations

from dataclasses import dataclass

# Longer waits overflow the platform's timers.
LONGEST_WAIT = 2_000_000.0


@dataclass(frozen=True)
class Settings:
    batch_size: int
    flush_interval: float
    max_buffered_events: int
    max_buffered_bytes: int
    request_timeout: float
    flush_timeout: float
    route_interval: float
    breaker_failures: int
    breaker_cooldown: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (isinstance(value, (int, float)) and value > 0):
                raise ValueError(f"{name} must be a positive number")
        if self.breaker_failures % 1 != 0:
            raise ValueError("breaker_failures must be a whole number")
