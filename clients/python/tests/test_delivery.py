import threading
from datetime import datetime, timezone

import pytest
from conftest import accept, until

from driftwarden import Client, Counters
from driftwarden._transport import Answer
from driftwarden._verdict import backoff, judge_answer


def ids(events):
    return [event["id"] for event in events]


def test_sends_predictions_and_labels_with_defaults(service, connect):
    client = connect(url=f"{service.url}/monitor/", token="secret\n", version="7")
    before = datetime.now(timezone.utc).isoformat()[:23]
    first = client.log_prediction(features={"amount": 12.5}, score=0.9)
    client.log_prediction(model="churn", id=81)
    client.log_label(first, False)
    assert client.flush()

    predictions, labels = service.requests
    assert (predictions.path, labels.path) == ("/monitor/v1/predictions", "/monitor/v1/labels")
    assert predictions.headers["Authorization"] == "Bearer secret"
    assert predictions.headers["Content-Type"] == "application/x-ndjson"
    assert predictions.headers["Content-Encoding"] == "gzip"
    assert all(event.pop("timestamp") >= before for event in service.stored)
    assert service.stored == [
        {"model": "fraud", "version": "7", "id": first, "features": {"amount": 12.5}, "score": 0.9},
        {"model": "churn", "id": "81"},
        {"model": "fraud", "id": first, "label": False},
    ]
    assert client.counters() == Counters(sent=3, rejected=0, dropped=0, buffered=0)


def test_sends_clicks_and_actuals_as_labels(service, connect):
    client = connect(url=service.url)
    client.log_click(81, "sku-4")
    client.log_actual(datetime(2026, 3, 1, tzinfo=timezone.utc), 12.5, series="store-7", model="demand")
    assert client.flush()

    assert [request.path for request in service.requests] == ["/v1/labels"]
    click, actual = service.stored
    assert (click["model"], click["id"], click["click"]) == ("fraud", "81", "sku-4")
    assert (actual["model"], actual["series"], actual["label"]) == ("demand", "store-7", 12.5)
    assert actual["target_time"].startswith("2026-03-01T00:00:00")


@pytest.mark.parametrize("options", [{"batch_size": 2, "flush_interval": 3600}, {"flush_interval": 0.01}])
def test_sends_without_a_flush(service, connect, options):
    client = connect(**options)
    for total in (2, 4):
        client.log_prediction()
        client.log_prediction()
        until(lambda total=total: client.counters().sent == total)


@pytest.mark.parametrize(
    "failure",
    [
        *[(status, {}, {}) for status in (200, 401, 403, 404, 429, 500, 503)],
        (307, {}, {"Location": "/elsewhere"}),
        "reset",
        "hang",
    ],
    ids=str,
)
def test_resends_the_same_events_after_a_failure(service, connect, errors, failure):
    service.script.append(failure)
    client = connect(request_timeout=0.5 if failure == "hang" else 20)
    logged = client.log_prediction()
    assert client.flush()
    assert {request.path for request in service.requests} == {"/v1/predictions"}
    assert service.requests[0].events == service.requests[1].events
    assert set(ids(service.stored)) == {logged}
    assert client.counters() == Counters(sent=1, rejected=0, dropped=0, buffered=0)
    assert "will be retried" in errors[0]


def test_even_a_flush_honours_retry_after(service, connect, errors):
    service.script.append((429, {}, {"Retry-After": "120"}))
    client = connect(batch_size=1)
    client.log_prediction()
    until(lambda: errors)
    assert not client.flush(0.4)
    assert len(service.requests) == 1


@pytest.mark.parametrize(
    ("header", "wait"),
    [("2", 2), ("Thu, 01 Jan 1970 00:01:00 GMT", 50), ("99999", 300), ("-1", 0), ("soon", 0), ("", 0)],
)
def test_reads_retry_after(header, wait):
    assert judge_answer(Answer(503, header, {}), 1, now=10).retry_after == wait


def test_backoff_doubles_up_to_a_limit():
    assert [backoff(failures, 1) for failures in (1, 2, 3, 5000)] == [0.25, 0.5, 1, 30]
    assert backoff(3, 0) == 0.5


def test_splits_a_batch_until_only_the_oversized_event_is_refused(service, connect):
    service.respond = lambda request: (413, {}, {}) if "4" in ids(request.events) else accept(request)
    client = connect()
    for number in range(7):
        client.log_prediction(id=number)
    assert client.flush()
    assert ids(service.stored) == list("012356")
    assert client.counters() == Counters(sent=6, rejected=1, dropped=0, buffered=0)


@pytest.mark.parametrize(
    ("status", "body", "rejected"),
    [
        (200, {"accepted": 1, "rejected": [{"index": 0, "reason": "bad score"}]}, 1),
        (400, {"accepted": 0, "rejected": [{"index": i, "reason": "bad score"} for i in (0, 1)]}, 2),
        (400, {"detail": "bad score"}, 2),
    ],
)
def test_counts_rejected_rows(service, connect, errors, status, body, rejected):
    service.script.append((status, body, {}))
    client = connect()
    client.log_prediction()
    client.log_prediction()
    assert client.flush()
    assert client.counters() == Counters(sent=2 - rejected, rejected=rejected, dropped=0, buffered=0)
    until(lambda: errors)
    assert "bad score" in errors[0]


@pytest.mark.parametrize("bound", [{"max_buffered_events": 3}, {"max_buffered_bytes": 3900}])
def test_a_full_buffer_drops_new_events_and_recovers(service, connect, errors, bound):
    service.respond = lambda _: (503, {}, {})
    client = connect(**bound)
    for number in range(10):
        client.log_prediction(id=number, features={"text": "é" * 500})
    assert client.counters() == Counters(sent=0, rejected=0, dropped=7, buffered=3)
    assert errors.count("Dropping events: the buffer is full") == 1
    service.respond = accept
    assert client.flush()
    client.log_prediction(id=10, features={"text": "é" * 500})
    assert client.flush()
    assert ids(service.stored) == ["0", "1", "2", "10"]


def test_close_counts_what_it_gives_up(service, connect):
    service.respond = lambda _: "hang"
    client = connect()
    client.log_prediction()
    assert not client.close(0.05)
    assert client.log_prediction(id="late") == "late"
    assert client.counters() == Counters(sent=0, rejected=0, dropped=2, buffered=0)


def test_survives_a_callback_that_logs_and_raises(service, connect):
    def on_error(_):
        client.log_prediction(features={"bad": object()})
        raise RuntimeError

    service.script.append((500, {}, {}))
    client = connect(on_error=on_error)
    client.log_prediction(features={"bad": object()})
    client.log_prediction()
    assert client.flush()
    assert client.counters() == Counters(sent=1, rejected=0, dropped=3, buffered=0)


def test_threads_share_a_client(service, connect):
    client = connect(batch_size=100)
    logged = []

    def serve():
        logged.extend([client.log_prediction() for _ in range(300)])
        client.flush()

    threads = [threading.Thread(target=serve) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(ids(service.stored)) == sorted(set(logged))
    assert client.counters() == Counters(sent=2400, rejected=0, dropped=0, buffered=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"url": "127.0.0.1:8484"}, "url must be"),
        ({"url": "http://user:secret@127.0.0.1"}, "credentials"),
        ({"token": "two\nlines"}, "token"),
        ({"batch_size": 0}, "batch_size"),
        ({"flush_timeout": float("nan")}, "flush_timeout"),
    ],
)
def test_refuses_unusable_options(service, options, message):
    with pytest.raises(ValueError, match=message):
        Client(**{"url": service.url, **options})
