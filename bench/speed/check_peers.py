"""Reads two CSV files and tests every column for drift, with one peer's defaults."""

import sys
import warnings
from typing import Any

import pandas as pd


def with_evidently(reference: Any, current: Any, _numeric: list[str]) -> None:
    from evidently import Report
    from evidently.presets import DataDriftPreset

    Report([DataDriftPreset()]).run(current, reference).dict()


def with_nannyml(reference: Any, current: Any, _numeric: list[str]) -> None:
    import nannyml as nml

    nml.UnivariateDriftCalculator(column_names=list(reference.columns)).fit(reference).calculate(
        current
    ).to_df()


def with_nannyml_hourly(reference: Any, current: Any, _numeric: list[str]) -> None:
    import nannyml as nml

    names = [name for name in reference.columns if name != "ts"]
    calculator = nml.UnivariateDriftCalculator(names, timestamp_column_name="ts", chunk_period="h")
    calculator.fit(reference).calculate(current).to_df()


def with_scipy(reference: Any, current: Any, numeric: list[str]) -> None:
    from scipy import stats

    for name in reference.columns:
        if name in numeric:
            stats.ks_2samp(reference[name], current[name])
            stats.wasserstein_distance(reference[name], current[name])
        else:
            counts = pd.concat([reference[name].value_counts(), current[name].value_counts()], axis=1)
            stats.chi2_contingency(counts.fillna(0))


def main() -> None:
    warnings.simplefilter("ignore")
    peer, *paths = sys.argv[1:]
    reference, current = (pd.read_csv(path) for path in paths)
    run = {
        "evidently": with_evidently,
        "nannyml": with_nannyml,
        "nannyml-hourly": with_nannyml_hourly,
        "scipy": with_scipy,
    }[peer]
    run(reference, current, list(reference.select_dtypes("number").columns))


if __name__ == "__main__":
    main()
