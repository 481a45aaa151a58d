import json
from pathlib import Path
from urllib.parse import quote

import pytest
from conftest import until

VECTORS = json.loads(Path(__file__).with_name("route-vectors.json").read_text(encoding="utf-8"))


def route(versions):
    return lambda _: (200, {"mode": "normal", "versions": versions}, {})


@pytest.mark.parametrize("vector", VECTORS)
def test_picks_what_the_typescript_client_picks(service, connect, vector):
    service.respond = route(vector["versions"])
    client, model = connect(), vector["model"]
    until(lambda: client.pick_version("any", "none", model) != "none")
    assert [client.pick_version(id, "none", model) for id in vector["ids"]] == vector["picks"]
    assert service.requests[0].path == f"/v1/models/{quote(model, safe='')}/route"


def test_keeps_the_last_good_answer(service, connect, errors):
    service.respond = route([{"version": "7", "weight": 1}])
    client = connect(route_interval=0.005)
    assert client.pick_version("a", "6") == "6"
    until(lambda: client.pick_version("a", "6") == "7")

    service.script += [(503, {}, {}), "reset", (200, {}, {}), route([{"version": "8", "weight": -1}])(None)]
    service.respond = lambda _: (404, {}, {})
    until(lambda: not service.script and len(errors) > 5)
    assert client.pick_version("a", "6") == "7"

    service.respond = route([])
    until(lambda: client.pick_version("a", "6") == "6")


def test_a_fallback_without_a_version_is_served_by_the_pods_own(service, connect):
    service.respond = lambda _: (200, {"mode": "fallback", "versions": []}, {})
    client = connect(fallback_version="6", route_interval=0.005)
    until(lambda: client.pick_version("a", "7") == "6")

    service.respond = lambda _: (200, {"mode": "normal", "versions": []}, {})
    until(lambda: client.pick_version("a", "7") == "7")


def test_a_new_model_does_not_wait_for_the_next_poll(service, connect):
    service.respond = route([{"version": "7", "weight": 1}])
    client = connect(route_interval=3600)
    until(lambda: client.pick_version("a", "6") == "7")
    until(lambda: client.pick_version("a", "6", "churn") == "7")


def test_without_a_model_the_default_serves(connect, errors):
    assert connect(model=None).pick_version("a", "6") == "6"
    assert errors == ["Could not pick a version: no model was named"]
