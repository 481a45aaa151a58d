"""What an answer means for a batch, and how long to wait before trying again."""

from __future__ import annotations

from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Literal

from ._transport import Answer

_FIRST_BACKOFF = 0.25
_MAX_BACKOFF = 30.0
_MAX_RETRY_AFTER = 300.0


@dataclass(frozen=True)
class Verdict:
    kind: Literal["settled", "split", "retry"]
    reason: object
    rejected: int = 0
    retry_after: float = 0.0


def judge_answer(answer: Answer, size: int, now: float) -> Verdict:
    listed = answer.body.get("rejected")
    rows = listed if isinstance(listed, list) else []
    first = rows[0] if rows and isinstance(rows[0], dict) else {}
    reason = first.get("reason") or answer.describe()
    # A 200 without a receipt came from something else, such as a proxy's sign-in page.
    if answer.status == 200 and isinstance(answer.body.get("accepted"), int):
        return Verdict("settled", reason, rejected=min(len(rows), size))
    if answer.status == 413 and size > 1:
        return Verdict("split", reason)
    if answer.status in (400, 413):
        return Verdict("settled", reason, rejected=size)
    return Verdict("retry", reason, retry_after=_retry_after(answer.retry_after, now))


def _retry_after(header: str, now: float) -> float:
    try:
        wait = float(header) if header.isdigit() else parsedate_to_datetime(header).timestamp() - now
    except (TypeError, ValueError, OverflowError):
        return 0.0
    return min(max(wait, 0.0), _MAX_RETRY_AFTER)


def backoff(failures: int, jitter: float) -> float:
    """``jitter`` is in [0, 1), and keeps a fleet of pods from retrying together."""
    return min(_FIRST_BACKOFF * 2.0 ** min(failures - 1, 32), _MAX_BACKOFF) * (1 + jitter) / 2
