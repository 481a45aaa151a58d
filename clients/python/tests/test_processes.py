import os
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

import driftwarden

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this platform cannot fork")


def run(service, code, flush_timeout=20):
    """Runs a program with a ``client`` that sends only when flushed, and returns the stored ids."""
    prelude = (
        "import os, sys, driftwarden\n"
        f"client = driftwarden.Client({service.url!r}, model='fraud', flush_interval=3600,"
        f" request_timeout=3600, flush_timeout={flush_timeout})\n"
    )
    result = subprocess.run(
        [sys.executable, "-W", "ignore::DeprecationWarning", "-c", prelude + dedent(code)],
        env={**os.environ, "PYTHONPATH": str(Path(driftwarden.__file__).parents[1])},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (result.returncode, result.stderr) == (0, "")
    return sorted(event["id"] for event in service.stored)


def test_flushes_on_exit_and_leaves_signals_and_imports_alone(service):
    code = """
        import signal
        client.log_prediction(id="last", features={"at": (1, 2)})
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
        assert not {"numpy", "pandas"} & set(sys.modules)
    """
    assert run(service, code) == ["last"]


def test_exits_although_the_service_hangs(service):
    service.respond = lambda _: "hang"
    assert run(service, "client.log_prediction(); client.pick_version(1, '6')", flush_timeout=0.1) == []


@needs_fork
def test_each_process_sends_its_own_events_once(service):
    code = """
        import threading
        client.log_prediction(id="parent-before")
        # The children inherit a lock held by a thread that they do not have.
        held, forked = threading.Event(), threading.Event()
        def hold():
            with client._workers().sender._changed:
                held.set()
                forked.wait()
        threading.Thread(target=hold).start()
        held.wait()
        for name in ("child-1", "child-2", None):
            if os.fork() == 0:
                if name:
                    client.log_prediction(id=name)
                assert client.counters().buffered == (1 if name else 0)
                sys.exit()
            assert os.wait()[1] == 0
        forked.set()
        client.log_prediction(id="parent-after")
    """
    assert run(service, code) == ["child-1", "child-2", "parent-after", "parent-before"]


@needs_fork
def test_multiprocessing_children_flush(service):
    code = """
        import multiprocessing
        child = multiprocessing.get_context("fork").Process(target=lambda: client.log_prediction(id="child"))
        child.start()
        child.join()
    """
    assert run(service, code) == ["child"]


@needs_fork
def test_a_child_inherits_the_route_and_polls_for_itself(service):
    service.script.append((200, {"versions": [{"version": "7", "weight": 1}]}, {}))
    service.respond = lambda _: (200, {"versions": [{"version": "8", "weight": 1}]}, {})
    code = """
        import signal, time
        while client.pick_version(1, "none") == "none":
            time.sleep(0.005)
        if os.fork() == 0:
            signal.alarm(30)
            assert client.pick_version(1, "none") != "none"
            while client.pick_version(1, "none") != "8":
                time.sleep(0.005)
            sys.exit()
        assert os.wait()[1] == 0
    """
    run(service, code)
