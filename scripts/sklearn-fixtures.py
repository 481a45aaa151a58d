"""Writes seeded rows, and scikit-learn's metrics for them, to test/fixtures/sklearn.

Needs numpy, pandas and scikit-learn. Run it from anywhere; the output repeats exactly.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
from sklearn import metrics  # type: ignore[import-untyped]
from sklearn.calibration import calibration_curve  # type: ignore[import-untyped]

FOLDER = Path(__file__).resolve().parent.parent / "test" / "fixtures" / "sklearn"
CLASSES = ["bird", "cat", "dog", "fish"]

Case = tuple[pd.DataFrame, dict[str, Any]]


def class_metrics(rows: pd.DataFrame, **averaging: Any) -> dict[str, float]:
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(
        rows.y, rows.p, zero_division=0, **averaging
    )
    accuracy = metrics.accuracy_score(rows.y, rows.p)
    return {"accuracy": accuracy, "precision": precision, "recall": recall, "f1": f1}


def binary(random: np.random.Generator, count: int, centre: float, spread: float) -> Case:
    """Scores are a noisy signal on the log-odds scale, moved to `centre` and stretched by `spread`."""
    y = (random.random(count) < 0.3).astype(int)
    signal = random.normal(1.5 * y - 0.75)
    score = [float(f"{value:.13g}") for value in 1 / (1 + np.exp(-centre - spread * signal))]
    rows = pd.DataFrame({"y": y, "p": (signal > 0).astype(int), "s": score})
    rate, mean_score = calibration_curve(rows.y, rows.s, n_bins=10)
    return rows, {
        "metrics": {
            **class_metrics(rows, average="binary"),
            "roc_auc": metrics.roc_auc_score(rows.y, rows.s),
            "log_loss": metrics.log_loss(rows.y, rows.s),
        },
        "matrix": metrics.confusion_matrix(rows.y, rows.p).tolist(),
        "calibration": {"positive_rate": rate.tolist(), "mean_score": mean_score.tolist()},
    }


def multiclass(random: np.random.Generator, count: int) -> Case:
    y = random.choice(len(CLASSES), count, p=[0.05, 0.5, 0.3, 0.15])
    weights = np.exp(random.normal(1.5 * np.eye(len(CLASSES))[y]))
    chances = np.round(weights / weights.sum(axis=1, keepdims=True), 9)
    rows = pd.DataFrame({"y": np.take(CLASSES, y), "p": np.take(CLASSES, chances.argmax(axis=1))})
    rows[[f"s.{name}" for name in CLASSES]] = chances
    return rows, {
        "metrics": {
            **class_metrics(rows, average="macro"),
            "roc_auc": metrics.roc_auc_score(rows.y, chances, multi_class="ovr"),
            "log_loss": metrics.log_loss(rows.y, chances),
        },
        "matrix": metrics.confusion_matrix(rows.y, rows.p).tolist(),
    }


def regression(random: np.random.Generator, count: int, level: float) -> Case:
    y = level + random.normal(0, 10, count)
    rows = pd.DataFrame({"y": y, "p": y + 3 * random.standard_t(4, count)}).round(4)
    return rows, {
        "metrics": {
            "mae": metrics.mean_absolute_error(rows.y, rows.p),
            "rmse": metrics.root_mean_squared_error(rows.y, rows.p),
            "r2": metrics.r2_score(rows.y, rows.p),
        }
    }


def main() -> None:
    random = np.random.default_rng(5)
    cases = {
        "binary": binary(random, 1000, 0, 1.5),
        "binary-few-rows": binary(random, 40, 0, 1.5),
        "binary-near-zero": binary(random, 600, -18, 1),
        "binary-near-one": binary(random, 600, 14, 1),
        "binary-near-half": binary(random, 600, 0, 0.03),
        "binary-saturated": binary(random, 600, 0, 25),
        "multiclass": multiclass(random, 500),
        "regression": regression(random, 400, 50),
        "regression-far-from-zero": regression(random, 400, 1e9),
    }
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, (rows, _) in cases.items():
        rows.to_csv(FOLDER / f"{name}.csv", index=False)
    expected = {name: answers for name, (_, answers) in cases.items()}
    (FOLDER / "expected.json").write_text(json.dumps(expected, indent=2) + "\n")


if __name__ == "__main__":
    main()
