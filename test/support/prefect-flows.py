"""Serves two deployments: a pipeline that reports back, and a flow with the wrong parameters."""

import json
import os
from urllib.request import Request, urlopen

from prefect import flow, serve


@flow
def retrain(action_id: str, request: dict):
    if "links" not in request:
        return
    body = json.dumps({"status": "succeeded", "version": "8"}).encode()
    url = os.environ["DRIFTWARDEN_URL"] + request["links"]["outcome"]
    urlopen(Request(url, body, {"content-type": "application/json"}), timeout=120).close()


@flow
def other(day: str):
    pass


if __name__ == "__main__":
    serve(retrain.to_deployment("in production"), other.to_deployment("nightly"))
