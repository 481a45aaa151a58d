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
            "pr_auc": metrics.average_precision_score(rows.y, rows.s),
            "brier": metrics.brier_score_loss(rows.y, rows.s),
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
            "pr_auc": metrics.average_precision_score(np.eye(len(CLASSES))[y], chances),
            "brier": metrics.brier_score_loss(rows.y, chances),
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


def heavy_rows(random: np.random.Generator, count: int) -> Case:
    """A few rows weigh far more than the rest, and no scores are tied."""
    rows, _ = binary(random, count, 0, 1.5)
    rows = rows.assign(w=random.lognormal(0, 1.5, count).round() + 1)
    return rows, {
        "columns": {"weight": "w"},
        "metrics": {
            "roc_auc": metrics.roc_auc_score(rows.y, rows.s, sample_weight=rows.w),
            "pr_auc": metrics.average_precision_score(rows.y, rows.s, sample_weight=rows.w),
        },
        "matrix": metrics.confusion_matrix(rows.y, rows.p, sample_weight=rows.w).tolist(),
    }


def weighted(random: np.random.Generator, count: int) -> Case:
    """Its scores are rounded, so that many are tied."""
    rows, _ = binary(random, count, 0, 1.5)
    rows = rows.assign(s=rows.s.round(2).clip(0.01, 0.99), w=random.choice([0.5, 1, 10], count))
    weights = {"sample_weight": rows.w}
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(
        rows.y, rows.p, average="binary", **weights
    )
    worth = np.select([(rows.y == 1) & (rows.p == 1), rows.y != rows.p], [100, -5 - 20 * rows.y])
    return rows, {
        "columns": {"weight": "w"},
        "performance": {"value": {"1": {"1": 100, "0": -25}, "0": {"1": -5}}},
        "metrics": {
            "accuracy": metrics.accuracy_score(rows.y, rows.p, **weights),
            "precision": precision,
            "recall": recall,
            "f1": f1,
            "roc_auc": metrics.roc_auc_score(rows.y, rows.s, **weights),
            "log_loss": metrics.log_loss(rows.y, rows.s, **weights),
            "pr_auc": metrics.average_precision_score(rows.y, rows.s, **weights),
            "brier": metrics.brier_score_loss(rows.y, rows.s, **weights),
            "business_value": np.average(worth, weights=rows.w),
        },
        "matrix": metrics.confusion_matrix(rows.y, rows.p, **weights).tolist(),
    }


def multilabel(random: np.random.Generator, count: int) -> Case:
    y = random.random((count, len(CLASSES))) < 0.4
    p = y ^ (random.random(y.shape) < 0.15)
    # As pandas prints lists, in no fixed order.
    sides = {
        name: [str(random.permutation(np.compress(row, CLASSES)).tolist()) for row in tags]
        for name, tags in {"y": y, "p": p}.items()
    }
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(y, p, average="macro")
    scores = {"accuracy": metrics.accuracy_score(y, p), "precision": precision, "recall": recall, "f1": f1}
    return pd.DataFrame(sides), {"metrics": scores}


def outputs(random: np.random.Generator, count: int) -> Case:
    y = random.normal([20, 3000], [5, 400], (count, 2)).round(3)
    p = (y + random.normal(0, [2, 90], y.shape)).round(3)
    rows = pd.DataFrame(np.hstack([y, p]), columns=["y.a", "y.b", "p.a", "p.b"])
    return rows, {
        "metrics": {
            "mae": metrics.mean_absolute_error(y, p),
            "rmse": metrics.root_mean_squared_error(y, p),
            "r2": metrics.r2_score(y, p),
        }
    }


def ranking(random: np.random.Generator, count: int) -> Case:
    """Eight of twelve items are shown, and the first five are judged."""
    scores = random.random((count, 12))
    relevant = random.random(scores.shape) < 0.3 * scores
    order = np.argsort(-scores)
    hits = np.take_along_axis(relevant, order, axis=1)[:, :5]
    rows = pd.DataFrame(
        {
            "p": [json.dumps([f"item{item}" for item in row[:8]]) for row in order],
            "y": [json.dumps([f"item{item}" for item in np.flatnonzero(row)]) for row in relevant],
        }
    )
    return rows, {
        "performance": {"k": 5},
        "metrics": {
            "ndcg": metrics.ndcg_score(relevant, scores, k=5),
            "mrr": np.mean(hits.any(axis=1) / (hits.argmax(axis=1) + 1)),
            "hit_rate": hits.any(axis=1).mean(),
        },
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
        "binary-weighted": weighted(random, 600),
        "multilabel": multilabel(random, 300),
        "regression-outputs": outputs(random, 200),
        "ranking": ranking(random, 200),
        "binary-heavy-rows": heavy_rows(random, 200),
    }
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, (rows, _) in cases.items():
        rows.to_csv(FOLDER / f"{name}.csv", index=False)
    expected = {name: answers for name, (_, answers) in cases.items()}
    (FOLDER / "expected.json").write_text(json.dumps(expected, indent=2) + "\n")


if __name__ == "__main__":
    main()
