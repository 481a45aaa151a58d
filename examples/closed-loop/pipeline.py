"""The training pipeline: it publishes versions, and answers Driftwarden's retrain webhook."""

from __future__ import annotations

import io
import json
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from typing import ClassVar

import mlflow.sklearn
import pandas as pd
from service import MODEL, call
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict

FEATURES = ["income", "debt_ratio", "years_employed"]


def publish(rows: pd.DataFrame) -> str:
    """Trains a model, registers it in MLflow, uploads its baseline, and returns its version."""
    inputs, labels = rows[FEATURES], rows["label"]
    model = LogisticRegression(max_iter=1000).fit(inputs, labels)
    with mlflow.start_run():
        logged = mlflow.sklearn.log_model(
            model, name="model", registered_model_name=MODEL, pip_requirements=["scikit-learn"]
        )
    version = str(logged.registered_model_version)

    # Answers on rows that the model was fitted to would promise more than production can deliver.
    scores = cross_val_predict(model, inputs, labels, method="predict_proba")[:, 1]
    baseline = inputs.assign(label=labels, score=scores, prediction=(scores >= 0.5).astype(int))
    call("PUT", f"/v1/models/{MODEL}/baseline?version={version}", baseline.to_csv(index=False))
    print(f"Published version {version}, trained on {len(rows)} rows.")
    return version


def retrain(links: dict[str, str]) -> None:
    try:
        rows = pd.read_csv(io.StringIO(call("GET", links["export"] + "&format=csv")))
        version = publish(rows.dropna(subset="label").astype({"label": int}))
        outcome = {"status": "succeeded", "version": version}
    except Exception as error:
        print(f"Retraining failed: {error}")
        outcome = {"status": "failed", "reason": str(error)[:200]}
    call("POST", links["outcome"], json.dumps(outcome))


class Webhook(BaseHTTPRequestHandler):
    started: ClassVar[set[str]] = set()

    def do_POST(self) -> None:
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["data"]
        # A request can be repeated, and must be answered long before training ends.
        if request["id"] not in self.started:
            self.started.add(request["id"])
            print(f"Asked to retrain: {request['reason']}")
            Thread(target=retrain, args=[request["links"]], daemon=True).start()
        self.send_response_only(202)
        self.end_headers()


def listen(port: int) -> None:
    Thread(target=HTTPServer(("127.0.0.1", port), Webhook).serve_forever, daemon=True).start()
