"""Serves deployments: two pipelines that report back, and a flow with the wrong parameters."""

import json
import os
import subprocess
from urllib.request import Request, urlopen

from prefect import flow, serve


@flow
def retrain(action_id: str, request: dict):
    if "links" not in request:
        return
    body = json.dumps({"status": "succeeded", "version": "8"}).encode()
    url = request["links"]["outcome"]
    urlopen(Request(url, body, {"content-type": "application/json"}), timeout=120).close()


@flow
def train(action_id: str, request: dict):
    """Trains a real model on the rows that it is offered, and registers it in MLflow."""
    job = {"name": request["model"], "file": request["links"]["export"] + "&format=csv"}
    job["drop"] = ["id", "timestamp", "version", "prediction", "_score"]
    script = os.path.join(os.path.dirname(__file__), "mlflow-train.py")
    command = [os.environ["MLFLOW_PYTHON"], script, json.dumps([job])]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=os.environ["HOME"])
    body = json.dumps({"status": "succeeded", "version": done.stdout.split()[-1]}).encode()
    url = request["links"]["outcome"]
    urlopen(Request(url, body, {"content-type": "application/json"}), timeout=120).close()


@flow
def other(day: str):
    pass


if __name__ == "__main__":
    serve(
        retrain.to_deployment("in production"),
        train.to_deployment("in production"),
        other.to_deployment("nightly"),
    )
