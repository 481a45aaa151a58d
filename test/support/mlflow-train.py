"""Trains and registers a scikit-learn model for each job, and prints its version.

A job has a model's `name` and a CSV `file`. `data` says how the rows are logged: as an artifact, as a
data set, or not at all. `inputs` are the model's columns, and `drop` those to leave out of its rows.
"""

import json
import os
import sys
import tempfile

import mlflow
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline


def train(name, file, data="artifact", inputs=("amount", "score", "branch"), drop=()):
    rows = pd.read_csv(file, dtype={"branch": str})
    rows = rows.drop(columns=list(drop))
    features = rows[list(inputs)]
    numbers = make_column_transformer(("passthrough", ["amount"]))
    model = make_pipeline(numbers, LogisticRegression()).fit(features, rows["label"])
    with mlflow.start_run(tags={"mlflow.source.git.commit": "c0ffee", "mlflow.user": "ada"}):
        if data == "artifact":
            with tempfile.TemporaryDirectory() as folder:
                path = os.path.join(folder, "baseline.csv")
                rows.to_csv(path, index=False)
                mlflow.log_artifact(path)
        elif data == "data set":
            mlflow.log_input(mlflow.data.from_pandas(rows, source=file), context="training")
        logged = mlflow.sklearn.log_model(
            model,
            name="model",
            signature=mlflow.models.infer_signature(features, model.predict(features)),
            registered_model_name=name,
            serialization_format="cloudpickle",
            pip_requirements=["scikit-learn"],
        )
    return logged.registered_model_version


if __name__ == "__main__":
    print(*[train(**job) for job in json.loads(sys.argv[1])])
