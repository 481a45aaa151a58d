"""HTTP that follows no redirect. Each request has its own connection, so a fork shares none."""

from __future__ import annotations

import gzip
import json
import ssl
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPResponse, HTTPSConnection
from typing import Any
from urllib.parse import quote, urlsplit

from ._settings import LONGEST_WAIT

_MAX_ANSWER_BYTES = 4 * 2**20


@dataclass(frozen=True)
class Answer:
    status: int
    retry_after: str
    # Empty unless the service answered with a JSON object.
    body: dict[str, Any]

    def describe(self) -> str:
        detail = self.body.get("detail")
        return f"HTTP {self.status}, {detail}" if isinstance(detail, str) else f"HTTP {self.status}"


class Transport:
    def __init__(self, url: str, token: str | None, timeout: float) -> None:
        parts = urlsplit(url.strip())
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("url must be an http:// or https:// address")
        if parts.username or parts.password:
            raise ValueError("url must not hold credentials: pass token")
        # A token read from a mounted secret often ends in a newline.
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise ValueError("token must be printable ASCII")
        self._tls = ssl.create_default_context() if parts.scheme == "https" else None
        # Loading the codec now spares a background import, whose lock a fork could inherit held.
        self._host = parts.hostname.encode("idna").decode()
        self._port = parts.port or (443 if self._tls else 80)
        self._prefix = quote(parts.path.rstrip("/"), safe="/%")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._timeout = min(timeout, LONGEST_WAIT)

    def get(self, path: str, headers: dict[str, str]) -> Answer:
        return self._request("GET", path, headers, None)

    def post(self, path: str, lines: Sequence[bytes], timeout: float | None = None) -> Answer:
        headers = {"Content-Type": "application/x-ndjson", "Content-Encoding": "gzip"}
        body = gzip.compress(b"".join(lines), compresslevel=1)
        return self._request("POST", path, headers, body, timeout)

    def _connect(self, timeout: float) -> HTTPConnection:
        if self._tls:
            return HTTPSConnection(self._host, self._port, timeout=timeout, context=self._tls)
        return HTTPConnection(self._host, self._port, timeout=timeout)

    def _request(
        self, method: str, path: str, headers: dict[str, str], body: bytes | None, wait: float | None = None
    ) -> Answer:
        timeout = self._timeout if wait is None else min(wait, LONGEST_WAIT)
        deadline = time.monotonic() + timeout
        with closing(self._connect(timeout)) as connection:
            # A server may answer 413 and hang up before the body is written. Its answer still counts.
            with suppress(BrokenPipeError, ConnectionResetError):
                connection.request(method, self._prefix + path, body, {**headers, **self._headers})
            with connection.getresponse() as response:
                content = _read(response, deadline)
                return Answer(response.status, response.getheader("Retry-After", ""), _parse_object(content))


def _read(response: HTTPResponse, deadline: float) -> bytes:
    content = bytearray()
    while chunk := response.read1(65536):
        content += chunk
        if len(content) > _MAX_ANSWER_BYTES:
            raise ValueError("the answer is too large")
        if time.monotonic() > deadline:
            raise TimeoutError("timed out")
    return bytes(content)


def _parse_object(content: bytes) -> dict[str, Any]:
    try:
        parsed = json.loads(content)
    except ValueError:
        return {}
    return parsed if isinstance(parsed, dict) else {}
