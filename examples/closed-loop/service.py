"""Calls on Driftwarden's API, beyond the logging and routing that its client does."""

from __future__ import annotations

import os
from urllib.request import Request, urlopen

MODEL = "loans"
URL = os.environ.get("DRIFTWARDEN_URL", "http://127.0.0.1:8484")


def call(method: str, path: str, body: str | None = None) -> str:
    request = Request(URL + path, method=method, data=None if body is None else body.encode())
    with urlopen(request, timeout=60) as response:
        return str(response.read().decode())
