"""Serves a loan-default model while the economy turns, until Driftwarden has replaced it."""

from __future__ import annotations

import json
import os
import time
from functools import cache
from typing import Callable
from uuid import uuid4

import mlflow.sklearn
import numpy as np
import pandas as pd
import pipeline
from service import MODEL, URL, call
from sklearn.linear_model import LogisticRegression

from driftwarden import Client

random = np.random.default_rng(7)


def applications(count: int, recession: bool) -> pd.DataFrame:
    """In a recession, debts are higher, and a steady job matters more than income."""
    income = random.lognormal(1.4, 0.3, count)
    debt_ratio = random.beta(4 if recession else 2, 5, count)
    years_employed = random.exponential(5, count)
    safety = 0.9 * years_employed if recession else income
    default = random.logistic(size=count) < 9 * debt_ratio - safety
    columns = {"income": income, "debt_ratio": debt_ratio, "years_employed": years_employed}
    return pd.DataFrame(columns).assign(label=default.astype(int))


@cache
def load(version: str) -> LogisticRegression:
    return mlflow.sklearn.load_model(f"models:/{MODEL}/{version}")


def serve(monitor: Client, rows: pd.DataFrame, default_version: str) -> None:
    """What a pod does: the route picks each request's version, and each answer is logged."""
    rows = rows.set_axis([str(uuid4()) for _ in range(len(rows))])
    for version, share in rows.groupby([monitor.pick_version(id, default_version) for id in rows.index]):
        inputs = share[pipeline.FEATURES]
        for (id, features), score in zip(inputs.iterrows(), load(version).predict_proba(inputs)[:, 1]):
            monitor.log_prediction(
                id=id, version=version, features=features, score=score, prediction=int(score >= 0.5)
            )
    # In real life, the truth comes months later and from another process.
    for id, label in rows["label"].items():
        monitor.log_label(id, label)


def is_healthy() -> bool:
    return bool(json.loads(call("GET", f"/v1/models/{MODEL}"))["health"] == "healthy")


def is_warm() -> bool:
    """Until Driftwarden has learned what is usual for a model, it does not act on drift."""
    calibration = json.loads(call("GET", f"/v1/models/{MODEL}"))["calibration"]
    return calibration is not None and not calibration["warming_up"]


def main() -> None:
    registry = mlflow.MlflowClient()
    first = pipeline.publish(applications(5000, recession=False))
    registry.set_registered_model_alias(MODEL, "champion", first)
    pipeline.listen(int(os.environ["PIPELINE_PORT"]))

    def champion() -> str:
        return str(registry.get_model_version_by_alias(MODEL, "champion").version)

    with Client(URL, model=MODEL, on_error=print, flush_interval=0.2, route_interval=0.5) as monitor:

        def serve_until(done: Callable[[], bool], recession: bool) -> None:
            while not done():
                serve(monitor, applications(200, recession), first)
                time.sleep(0.5)

        serve_until(lambda: is_warm() and is_healthy(), recession=False)
        print(f"Version {first} is healthy. A recession begins.")
        serve_until(lambda: champion() != first, recession=True)
        print(f"MLflow's champion is now version {champion()}.")
        serve_until(is_healthy, recession=True)
        print("The model is healthy again.")


if __name__ == "__main__":
    main()
