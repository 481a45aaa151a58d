"""Writes test/fixtures/fairlearn: seeded predictions, and the fairness that Fairlearn finds in them.

Run it with Fairlearn installed. The tests read only its output.
"""

import json
from pathlib import Path
from typing import Any

import fairlearn  # type: ignore[import-untyped]
import numpy as np
import pandas as pd  # type: ignore[import-untyped]
from fairlearn import metrics as fair
from sklearn.metrics import accuracy_score, precision_score  # type: ignore[import-untyped]

OUT = Path(__file__).resolve().parent.parent / "test" / "fixtures" / "fairlearn"
ROWS = 1500
SUBJECTS = [["sex"], ["region"], ["sex", "region"]]
RATES = {
    "rows": fair.count,
    "selection_rate": fair.selection_rate,
    "tpr": fair.true_positive_rate,
    "fpr": fair.false_positive_rate,
    "fnr": fair.false_negative_rate,
    "precision": precision_score,
    "accuracy": accuracy_score,
}


def draw() -> pd.DataFrame:
    """Words and numeric codes, a small group and missing values, under a model that favours some."""
    rng = np.random.default_rng(1)
    sex = rng.choice(["F", "M"], ROWS)
    region = rng.choice(["1", "2", "3", "4", ""], ROWS, p=[0.5, 0.3, 0.12, 0.03, 0.05])
    merit = rng.normal(0, 1, ROWS)
    seen = merit + rng.normal(0, 1, ROWS) + 0.4 * (sex == "M") - 0.5 * (region == "3")
    return pd.DataFrame(
        {
            "sex": sex,
            "region": region,
            "approved": (seen > 0.2).astype(int),
            "repaid": (merit > 0).astype(int),
            "grade": np.digitize(seen, [-0.5, 0.5]),
            "true_grade": np.digitize(merit, [-0.5, 0.5]),
        }
    )


def theil_index(rows: pd.DataFrame) -> float:
    """AIF360's definition, row by row, with 0 ln 0 taken as 0."""
    benefit = (rows.approved - rows.repaid + 1).to_numpy(dtype=float)
    relative = benefit[benefit > 0] / benefit.mean()
    return float(np.sum(relative * np.log(relative)) / len(benefit))


def expected_for(rows: pd.DataFrame, columns: list[str]) -> dict[str, Any]:
    groups = rows[columns].replace("", "(missing)").agg(" & ".join, axis=1)
    given = {"y_true": rows.repaid, "y_pred": rows.approved, "sensitive_features": groups}
    grades = fair.MetricFrame(
        metrics=accuracy_score, y_true=rows.true_grade, y_pred=rows.grade, sensitive_features=groups
    )
    table = fair.MetricFrame(metrics=RATES, **given)
    return {
        "metrics": {
            "demographic_parity_difference": fair.demographic_parity_difference(**given),
            "demographic_parity_ratio": fair.demographic_parity_ratio(**given),
            "equal_opportunity_difference": fair.equal_opportunity_difference(**given),
            "equalized_odds_difference": fair.equalized_odds_difference(**given),
            "average_odds_difference": fair.equalized_odds_difference(**given, agg="mean"),
            "accuracy_difference": table.difference()["accuracy"],
            "theil_index": theil_index(rows),
        },
        "groups": table.by_group.to_dict("index"),
        "multiclass_accuracy_difference": grades.difference(),
    }


def main() -> None:
    OUT.mkdir(parents=True, exist_ok=True)
    rows = draw()
    rows.to_csv(OUT / "rows.csv", index=False)
    expected = {
        "fairlearn": fairlearn.__version__,
        "subjects": {" & ".join(columns): expected_for(rows, columns) for columns in SUBJECTS},
    }
    (OUT / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
