import asyncio
import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from conftest import until

# The TypeScript client passes the same. test/client/breaker.test.ts explains the steps.
SCENARIOS = json.loads(Path(__file__).with_name("breaker-scenarios.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr("driftwarden._client.monotonic", lambda: clock.now)
    return clock


@pytest.fixture(autouse=True)
def unreachable(service):
    service.respond = lambda _: "reset"


def serve(client, failing):
    version = client.pick_version("a", "7")
    client.log_prediction(version=version, error=RuntimeError("down") if version in failing else None)
    return version


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario["name"])
def test_scenario(service, connect, errors, clock, scenario):
    client = connect(route_interval=0.005, **scenario["options"])
    if scenario["route"]:
        service.script.append((200, scenario["route"], {}))
    client.pick_version("a", "none")
    until(lambda: any("refresh the route" in error for error in errors))
    assert service.requests[0].headers["Prefer"] == "fallback"

    for step in scenario["steps"]:
        clock.now += step.get("wait", 0)
        for version in step.get("log", ""):
            client.log_prediction(version=version, **step["fields"])
        if "serve" in step:
            assert "".join(serve(client, step["failing"]) for _ in step["serve"]) == step["serve"]
        if "pick" in step:
            assert "".join(client.pick_version("a", "7") for _ in step["pick"]) == step["pick"]
        if "opened" in step:
            assert [error for error in errors if "circuit" in error] == [
                f"Opened the circuit of fraud version {version}: its calls are failing"
                for version in step["opened"]
            ]


def test_the_pods_fallback_is_for_its_own_model(connect):
    client = connect(fallback_version="6", breaker_failures=1)
    client.log_prediction(model="churn", version=client.pick_version("a", "7", "churn"), error="down")
    assert [client.pick_version("a", "7", "churn"), client.pick_version("a", "7")] == ["7", "7"]


def test_a_failure_counts_though_its_event_is_dropped(connect):
    client = connect(version="7", fallback_version="6", breaker_failures=1)
    client.pick_version("a", "7")
    client.log_prediction(features={"call": print}, error="down")
    assert (client.counters().dropped, client.pick_version("a", "7")) == (1, "6")


@pytest.mark.parametrize("missing", [float("nan"), pd.NA])
def test_a_missing_error_is_no_failure(connect, missing):
    client = connect(fallback_version="6", breaker_failures=1)
    client.log_prediction(version=client.pick_version("a", "7"), error=missing)
    assert (client.counters().dropped, client.pick_version("a", "7")) == (0, "7")


def test_one_of_many_threads_probes(connect, errors, clock):
    client, together = connect(fallback_version="6"), threading.Barrier(16, timeout=20)

    def request(id):
        together.wait()
        version = client.pick_version(id, "7")
        together.wait()
        client.log_prediction(id=id, version=version, error="down" if version == "7" else None)
        return version

    with ThreadPoolExecutor(16) as pool:
        assert [list(pool.map(request, range(16))).count("7") for _ in range(2)] == [16, 0]
        for _ in range(20):
            clock.now += 10
            assert list(pool.map(request, range(16))).count("7") == 1
    assert sum("circuit" in error for error in errors) == 1


def test_one_of_many_tasks_probes(connect, clock):
    client = connect(fallback_version="6")

    async def request(id):
        version = client.pick_version(id, "7")
        await asyncio.sleep(0)
        client.log_prediction(id=id, version=version, error="down" if version == "7" else None)
        return version

    async def burst():
        return (await asyncio.gather(*map(request, range(50)))).count("7")

    assert [asyncio.run(burst()), asyncio.run(burst())] == [50, 0]
    clock.now += 10
    assert [asyncio.run(burst()), asyncio.run(burst())] == [1, 0]


def test_the_error_callback_may_pick_a_version(connect):
    picks = []

    def on_error(error):
        if "circuit" in str(error):
            picks.append(client.pick_version("a", "7"))

    client = connect(fallback_version="6", breaker_failures=1, on_error=on_error)
    serve(client, "7")
    assert picks == ["6"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_has_circuits_of_its_own(connect):
    client = connect(fallback_version="6", breaker_failures=1)
    serve(client, "7")
    child = os.fork()
    if child == 0:
        os._exit(0 if serve(client, "7") + serve(client, "7") == "76" else 1)
    assert os.waitpid(child, 0)[1] == 0
    assert client.pick_version("a", "7") == "6"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaker_failures": 0}, "breaker_failures must be a positive number"),
        ({"breaker_failures": 2.5}, "breaker_failures must be a whole number"),
        ({"breaker_cooldown": -1}, "breaker_cooldown must be a positive number"),
        ({"fallback_version": 6}, "fallback_version must be a version's name"),
        ({"fallback_version": ""}, "fallback_version must be a version's name"),
        ({"circuit_breaker": "no"}, "circuit_breaker must be True or False"),
    ],
)
def test_unusable_options(connect, options, message):
    with pytest.raises(ValueError, match=message):
        connect(**options)
