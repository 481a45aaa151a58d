from datetime import datetime, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest

from driftwarden import DriftwardenError, check

ROLES = (200, {"columns": {"prediction": "predicted", "id": "request", "ignore": ["name"]}}, {})


def frames():
    columns = {"share": np.float32([0.1, np.nan]), "predicted": [1, 0], "name": ["a", "b"], "big": [2**60, 1]}
    yield pd.DataFrame(columns, index=pd.Index([7, 8], name="request"))
    yield pl.DataFrame({**columns, "request": [7, 8]})


@pytest.mark.parametrize("frame", list(frames()), ids=["pandas", "polars"])
def test_a_run_takes_the_services_roles_and_keeps_each_columns_values(service, connect, frame):
    service.script = [ROLES]
    run = connect(version="3").log_run(frame, at=datetime(2026, 3, 2, tzinfo=timezone.utc))
    assert (run.ids, run.accepted, run.rejected) == (["7", "8"], 2, [])
    assert service.stored[0] == {
        "model": "fraud",
        "version": "3",
        "id": "7",
        "timestamp": "2026-03-02T00:00:00.000Z",
        "prediction": 1,
        "features": {"share": 0.1, "big": str(2**60)},
    }
    assert service.stored[1]["features"] == {"share": None, "big": 1}


def test_a_run_is_larger_than_the_buffer_and_outlasts_an_outage(service, connect):
    service.script = [ROLES, "reset", (503, {}, {})]
    run = connect(max_buffered_events=10).log_run(pd.DataFrame({"x": range(12_000)}))
    assert run.accepted == len({event["id"] for event in service.stored}) == 12_000
    assert service.requests[1].events == service.requests[3].events


def test_rejected_rows_are_told_by_their_position(service, connect):
    service.script = [ROLES, (200, {"accepted": 1, "rejected": [{"index": 1, "reason": "bad"}]}, {})]
    frame = pl.DataFrame({"request": ["a", "b", "c"], "label": [None, 1, 0]})
    assert connect().log_labels(frame).rejected == [(2, "bad")]


def test_what_cannot_be_stored_raises(service, connect):
    client, frame = connect(), pd.DataFrame({"x": [1]})
    with pytest.raises(ValueError, match="no column 'y'"):
        client.log_run(frame, columns={"prediction": "y"})
    with pytest.raises(TypeError, match="not a list"):
        client.log_run([1])
    service.script = [ROLES, (403, {"detail": "lacks the scope"}, {})]
    with pytest.raises(DriftwardenError, match="lacks the scope"):
        client.log_run(frame)
    service.respond = lambda _: (503, {}, {})
    with pytest.raises(DriftwardenError, match="HTTP 503"):
        client.log_run(frame, timeout=0.1)


def test_check_says_when_the_command_is_missing(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DriftwardenError, match="command was not found"):
        check("a.csv", "b.csv")


def test_offline_features_are_sent_as_they_would_be_served(service, connect):
    service.script = [(200, {"status": "ok", "findings": []}, {}), (400, {"detail": "no such ids"}, {})]
    frame = pd.DataFrame({"order": [7], "share": np.float32([0.1]), "wait": [pd.Timedelta(minutes=2)]})
    client = connect()
    assert client.find_skew(frame, id="order", ignore=["a", "b"]).status == "ok"
    assert service.requests[0].path == "/v1/models/fraud/skew?id=order&ignore=a%2Cb"
    assert service.requests[0].events == [{"order": 7, "share": 0.1, "wait": 120}]
    with pytest.raises(DriftwardenError, match="no such ids"):
        client.find_skew(frame)
