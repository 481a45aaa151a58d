"""Prints, as JSON, the true accuracy of each full window of census-ma and NannyML's estimate of it."""

import json
import sys
from pathlib import Path

import nannyml  # type: ignore[import-not-found]
import pandas as pd  # type: ignore[import-untyped]

folder, size = Path(sys.argv[1]), int(sys.argv[2])
reference, analysis, labels = (
    pd.read_parquet(folder / f"{name}.parquet") for name in ("reference", "analysis", "labels")
)
analysis = analysis.iloc[: len(analysis) // size * size]

estimator = nannyml.CBPE(
    y_pred_proba="predicted_probability",
    y_pred="prediction",
    y_true="employed",
    metrics=["accuracy"],
    chunk_size=size,
    problem_type="classification_binary",
).fit(reference)
estimates = estimator.estimate(analysis).filter(period="analysis").to_df()["accuracy"]

right = analysis.prediction == analysis.id.map(labels.set_index("id").employed)
result = {
    "truth": right.groupby(analysis.index // size).mean().tolist(),
    "estimates": estimates["value"].tolist(),
    "flagged": estimates["alert"].tolist(),
}
print(json.dumps(result))
