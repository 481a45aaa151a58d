import gzip
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from driftwarden import Client


def accept(request):
    return 200, {"accepted": len(request.events), "rejected": []}, {}


def until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = gzip.decompress(self.rfile.read(int(self.headers["Content-Length"])))
        self.answer([json.loads(line, parse_constant=pytest.fail) for line in body.splitlines()])

    def do_GET(self):
        self.answer([])

    def answer(self, events):
        service = self.server
        request = SimpleNamespace(path=self.path, headers=self.headers, events=events, at=time.monotonic())
        service.requests.append(request)
        reply = service.script.pop(0) if service.script else service.respond(request)
        if reply == "hang":
            service.stopping.wait()
        if reply in ("hang", "reset"):
            return
        status, body, headers = reply
        if status == 200 and body.get("accepted"):
            service.stored.extend(events)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def service():
    """Answers from ``script`` while it lasts, then from ``respond``."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.requests, server.stored, server.script = [], [], []
        server.respond = accept
        server.stopping = threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.stopping.set()
        server.shutdown()


@pytest.fixture
def errors():
    return []


@pytest.fixture
def connect(service, errors):
    clients = []

    def make(**options):
        defaults = {"url": service.url, "model": "fraud", "flush_timeout": 20}
        clients.append(Client(**{**defaults, "on_error": lambda e: errors.append(str(e)), **options}))
        return clients[-1]

    yield make
    for client in clients:
        client.close(0)
