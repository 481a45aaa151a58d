"""Prints, for each of a peer's rules, the columns that it flags in each hourly window."""

import json
import sys
import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

Flags = dict[str, list[list[str]]]


def filled(rows: Any, columns: list[str]) -> list[str]:
    return [name for name in columns if rows[name].notna().any()]


def shares(counts: Any) -> Any:
    return np.maximum(counts / max(counts.sum(), 1), 1e-6)


def binned(before: Any, now: Any, numeric: bool) -> tuple[Any, Any]:
    if numeric:
        edges = np.unique(np.quantile(before, np.arange(1, 10) / 10))
        counts = [
            np.bincount(np.searchsorted(edges, side, "right"), minlength=len(edges) + 1)
            for side in (before, now)
        ]
        return counts[0], counts[1]
    table = pd.concat([before.value_counts(), now.value_counts()], axis=1).fillna(0).to_numpy()
    return table[:, 0], table[:, 1]


def textbook(reference: Any, window: Any, numeric: list[str]) -> tuple[list[str], list[str]]:
    by_psi, by_test = [], []
    for name in reference.columns:
        before, now = reference[name].dropna(), window[name].dropna()
        expected, seen = binned(before, now, name in numeric)
        if np.sum((shares(seen) - shares(expected)) * np.log(shares(seen) / shares(expected))) > 0.2:
            by_psi.append(name)
        test = (
            stats.ks_2samp(before, now, method="asymp")
            if name in numeric
            else stats.chi2_contingency([expected, seen])
        )
        if test.pvalue < 0.05 / len(reference.columns):
            by_test.append(name)
    return by_psi, by_test


def evidently_rules(reference: Any, windows: list[Any], numeric: list[str], categorical: list[str]) -> Flags:
    from evidently import DataDefinition, Dataset, Report
    from evidently.presets import DataDriftPreset

    @cache
    def prepared(columns: tuple[str, ...]) -> tuple[Any, Any]:
        definition = DataDefinition(
            numerical_columns=[name for name in numeric if name in columns],
            categorical_columns=[name for name in categorical if name in columns],
        )
        return definition, Dataset.from_pandas(reference[list(columns)], data_definition=definition)

    def drifted(window: Any, columns: list[str]) -> list[str]:
        definition, baseline = prepared(tuple(columns))
        current = Dataset.from_pandas(window[columns], data_definition=definition)
        tests = Report([DataDriftPreset()], include_tests=True).run(current, baseline).dict()["tests"]
        failed = [test["metric_config"]["params"].get("column") for test in tests if test["status"] == "FAIL"]
        return [name for name in failed if name]

    usable = filled(reference, numeric + categorical)
    any_column, half = [], []
    for window in windows:
        # Evidently refuses a whole report over one empty column.
        columns = filled(window, usable)
        names = drifted(window, columns) if columns else []
        any_column.append(names)
        half.append(names if 2 * len(names) >= len(columns) else [])
    return {"Evidently, any column": any_column, "Evidently, 50% rule": half}


def evidently(reference: Any, windows: list[Any], numeric: list[str], categorical: list[str]) -> Flags:
    plain = [textbook(reference, window, numeric) for window in windows]
    return {
        **evidently_rules(reference, windows, numeric, categorical),
        "PSI > 0.2": [by_psi for by_psi, _ in plain],
        "Bonferroni tests": [by_test for _, by_test in plain],
    }


def nannyml_alerts(result: Any) -> list[list[str]]:
    """The columns flagged in each chunk after the reference."""
    chunks = result.filter(period="analysis").to_df().to_dict("records")
    # A column that could not be judged has a null alert, which would count as true.
    return [
        [key[0] for key, value in chunk.items() if key[2] == "alert" and pd.notna(value) and value]
        for chunk in chunks
    ]


def nannyml(reference: Any, windows: list[Any], numeric: list[str], categorical: list[str]) -> Flags:
    import nannyml as nml

    # It learns thresholds from reference chunks of the window's size, and asks for at least six.
    calculator = nml.UnivariateDriftCalculator(
        column_names=numeric + categorical,
        treat_as_numerical=numeric,
        treat_as_categorical=categorical,
        chunk_size=min(len(windows[0]), len(reference) // 6),
    ).fit(reference)
    calculator.chunker = nml.CountBasedChunker(1)
    return {"NannyML": [nannyml_alerts(calculator.calculate(window))[-1] for window in windows]}


def main() -> None:
    warnings.simplefilter("ignore")
    peer, reference_path, log_path, job_text = sys.argv[1:]
    job = json.loads(job_text)
    columns = job["numeric"] + job["categorical"]
    reference, log = (
        pd.read_csv(path, dtype=dict.fromkeys(job["categorical"], str)) for path in (reference_path, log_path)
    )
    hours = [rows[columns].reset_index(drop=True) for _, rows in log.groupby(log["ts"].str[:13])]
    score = {"evidently": evidently, "nannyml": nannyml}[peer]
    print(
        json.dumps(
            score(reference[columns], hours[job["first"] : job["last"]], job["numeric"], job["categorical"])
        )
    )


if __name__ == "__main__":
    main()
