from collections import namedtuple
from dataclasses import make_dataclass
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from enum import Enum
from uuid import UUID

import numpy as np
import pandas as pd
import pytest

from driftwarden import Counters


@pytest.fixture
def logged(service, connect, errors):
    """The event as the service receives it."""

    def log(**fields):
        client = connect()
        client.log_prediction(**fields)
        assert client.flush()
        assert errors == []
        return service.stored[-1]

    return log


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (float("nan"), None),
        (float("inf"), "Infinity"),
        (np.float32("-inf"), "-Infinity"),
        (2**53 - 1, 2**53 - 1),
        (np.uint64(2**63), "9223372036854775808"),
        (np.int8(3), 3),
        (np.bool_(True), True),
        (np.float64(0.1), 0.1),
        (np.float32(0.1), 0.1),
        (np.longdouble(0.5), 0.5),
        (np.str_("DE"), "DE"),
        (np.array([[0.1, np.nan]], dtype=np.float32), [[0.1, None]]),
        (np.array(["a", None, pd.NA], dtype=object), ["a", None, None]),
        (np.ma.masked, None),
        (np.datetime64("2026-03-02T10:15:00", "ns"), "2026-03-02T10:15:00.000Z"),
        (np.datetime64("NaT", "ns"), None),
        (np.timedelta64(1500_000_000, "ns"), 1.5),
        (pd.NA, None),
        (pd.NaT, None),
        (pd.Timestamp("2026-03-02T11:15:00.123456789+01:00"), "2026-03-02T10:15:00.123Z"),
        (pd.Timedelta(minutes=1), 60.0),
        (pd.Series([1, None], dtype="Int64"), [1, None]),
        (pd.Categorical(["a", None]), ["a", None]),
        (datetime(2026, 3, 2, 10, 15), "2026-03-02T10:15:00.000Z"),
        (datetime(2026, 3, 2, 5, 15, tzinfo=timezone(timedelta(hours=-5))), "2026-03-02T10:15:00.000Z"),
        (date(2026, 3, 2), "2026-03-02"),
        (Decimal("12.50"), 12.5),
        (Decimal("12345678901234567890"), "12345678901234567890"),
        (Decimal("sNaN"), None),
        (Decimal("Infinity"), "Infinity"),
        (Enum("Tier", {"GOLD": "gold"}, type=str).GOLD, "gold"),
        (UUID(int=0), "00000000-0000-0000-0000-000000000000"),
        (b"raw", "raw"),
        ((1, "a"), [1, "a"]),
        ({np.int64(1): "a", "__proto__": 2}, {"1": "a", "__proto__": 2}),
        ("a\nb\ud800", "a\nb\ufffd"),
    ],
    ids=ascii,
)
def test_feature_values(logged, value, expected):
    sent = logged(features={"x": value})["features"]["x"]
    assert (sent, type(sent)) == (expected, type(expected))


@pytest.mark.parametrize(
    "row",
    [
        pd.Series({"amount": 0.1, "age": 3}),
        pd.Series({"amount": 0.1, "age": 3}, dtype="float32"),
        pd.DataFrame({"amount": np.float32([0.1]), "age": [3]}, index=[9]),
        namedtuple("Row", "amount age")(0.1, 3),
        make_dataclass("Row", ["amount", "age"])(0.1, 3),
    ],
    ids=lambda row: type(row).__name__,
)
def test_rows_keep_their_names(logged, row):
    assert logged(features=row)["features"] == {"amount": 0.1, "age": 3}


def test_other_fields(logged):
    event = logged(
        id=np.float64(7),
        timestamp=pd.Timestamp("2026-03-02 10:15"),
        prediction=np.array(["fraud"]),
        score=pd.Series({"fraud": 0.75, "fine": 0.25}),
        latency_ms=float("inf"),
        error=TimeoutError(),
        embeddings={"text": np.array([0.5])},
    )
    assert event == {
        "model": "fraud",
        "id": "7",
        "timestamp": "2026-03-02T10:15:00.000Z",
        "prediction": "fraud",
        "score": {"fraud": 0.75, "fine": 0.25},
        "latency_ms": None,
        "error": "TimeoutError: ",
        "embeddings": {"text": [0.5]},
    }


def test_later_changes_do_not_reach_the_event(service, connect):
    client = connect()
    features = {"amount": 1, "history": np.array([1, 2])}
    client.log_prediction(features=features)
    features["amount"] = features["history"][0] = 99
    assert client.flush()
    assert service.stored[0]["features"] == {"amount": 1, "history": [1, 2]}


class Hostile:
    def __getattribute__(self, name):
        raise RuntimeError(name)


def test_unusable_events_are_dropped_alone(service, connect, errors):
    circular = {}
    circular["self"] = circular
    exploding = [0]
    for _ in range(12):
        exploding = [exploding] * 10
    unusable = [
        *({"features": {"x": x}} for x in (circular, exploding, Hostile(), object(), range(10**12))),
        {"features": {"x": "é" * 600_000}},
        {"features": pd.DataFrame({"x": [1, 2]})},
        {"timestamp": pd.NaT},
        {"id": Hostile()},
    ]
    client = connect()
    assert all(client.log_prediction(**fields) for fields in unusable)
    client.log_label(Hostile(), 1)
    client.log_prediction(id="good")
    assert client.flush()
    assert client.counters() == Counters(sent=1, rejected=0, dropped=10, buffered=0)
    assert len(errors) == 10
    assert "circular" in errors[0]
