"""A retraining pipeline for one stream. It reads one request a line, and answers each with a line.

Usage: pipeline.py STREAM_FOLDER UNTIL_MS

{"deploy": [time, ...]} gives the log's loss with a new model deployed at each of those times.
{"write": time, "version", "baseline", "log"} writes the files of the model trained at that time, or with
a time of null those of the stream's own model.
"""

import json
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.metrics import log_loss, mean_absolute_error

DAY = 24 * 3600 * 1000
WEEK = 7 * DAY
TRAINING = 60 * DAY
# A new model's baseline is its last weeks, each predicted by a model that did not learn from that week.
BASELINE_WEEKS = 8
FOLDS = 4


class Pipeline:
    def __init__(self, folder: Path, until: float) -> None:
        reference, log = (pd.read_parquet(folder / f"{name}.parquet") for name in ("reference", "log"))
        rows = pd.concat([reference.assign(in_log=False), log.assign(in_log=True)])
        rows = rows.sort_values("ts", kind="stable", ignore_index=True)
        time = pd.to_datetime(rows["ts"], utc=True).dt.as_unit("ms").astype("int64").to_numpy()
        self.time = time[time < until]
        self.rows = rows[time < until].drop(columns="id")
        self.in_log = self.rows.pop("in_log").to_numpy()
        self.is_classifier = "score" in self.rows
        self.output = "score" if self.is_classifier else "prediction"
        self.labelled = self.rows["label"].notna().to_numpy()
        inputs = self.rows.drop(columns=["ts", "label", "prediction", "score"], errors="ignore")
        self.inputs = inputs.astype(dict.fromkeys(inputs.select_dtypes(exclude="number"), "category"))
        self.trained_at = cache(lambda at: self.predict(self.training_rows(at), self.time >= at))

    def training_rows(self, at: int) -> Any:
        return (self.time >= at - TRAINING) & (self.time < at)

    def predict(self, learn: Any, serve: Any) -> Any:
        kind = HistGradientBoostingClassifier if self.is_classifier else HistGradientBoostingRegressor
        known = learn & self.labelled
        model = kind(random_state=0).fit(self.inputs[known], self.rows["label"][known].astype(float))
        rows = self.inputs[serve]
        return model.predict_proba(rows)[:, 1] if self.is_classifier else model.predict(rows)

    def loss(self, deployed: list[int]) -> float:
        outputs = self.rows[self.output].to_numpy(dtype=float, copy=True)
        for at in deployed:
            outputs[self.time >= at] = self.trained_at(at)
        judged = self.in_log & self.labelled
        measure = log_loss if self.is_classifier else mean_absolute_error
        return float(measure(self.rows["label"][judged].astype(float), outputs[judged]))

    def retrained(self, at: int) -> tuple[Any, Any]:
        age = (at - 1 - self.time) // WEEK
        recent = (age >= 0) & (age < BASELINE_WEEKS)
        outputs = np.zeros(len(self.rows))
        for fold in range(FOLDS):
            held = recent & (age % FOLDS == fold)
            if held.any():
                outputs[held] = self.predict(self.training_rows(at) & ~held, held)
        outputs[age < 0] = self.trained_at(at)
        rows = self.rows.assign(**{self.output: outputs.round(4)})
        if self.is_classifier:
            # It says yes as often as the stream's own model did.
            share = self.rows["prediction"][~self.in_log].astype(float).mean()
            rows["prediction"] = (outputs >= np.quantile(outputs[recent], 1 - share)).astype(int)
        return rows[recent], rows[age < 0]

    def answer(self, request: dict[str, Any]) -> Any:
        if "deploy" in request:
            return self.loss(request["deploy"])
        at = request["write"]
        own = (self.rows[~self.in_log], self.rows[self.in_log])
        baseline, log = own if at is None else self.retrained(at)
        baseline.to_parquet(request["baseline"], index=False)
        log.assign(version=request["version"]).to_parquet(request["log"], index=False)
        return len(log)


if __name__ == "__main__":
    pipeline = Pipeline(Path(sys.argv[1]), float(sys.argv[2]))
    for line in sys.stdin:
        print(json.dumps(pipeline.answer(json.loads(line))), flush=True)
