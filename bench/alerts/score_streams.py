"""Prints, for each of a peer's rules, the columns that it flags in each window of a real log.

Usage: score_streams.py PEER REFERENCE.csv LOG.csv JOB_JSON

Both files have ISO 8601 times in `ts`. The job holds:
  numeric, categorical  the columns to watch
  window_seconds        windows run back to back from the epoch, as a backtest's do
  every                 optional: judge one window in this many; a prime above 7 meets every hour and weekday

The answer is {"starts": [epoch milliseconds], "rules": {rule: [flagged columns, for each start]}}.
A window without rows is left out.
"""

import json
import sys
import warnings
from typing import Any

import pandas as pd
from score_peers import Flags, evidently_rules, filled, nannyml_alerts


def read(path: str, job: dict[str, Any]) -> Any:
    """The job's columns, indexed by the start of each row's window."""
    types = {**dict.fromkeys(job["numeric"], float), **dict.fromkeys(job["categorical"], str)}
    # Only an empty cell is null: "None" and "NA" are real categories.
    rows = pd.read_csv(path, usecols=["ts", *types], dtype=types, keep_default_na=False, na_values=[""])
    times = pd.to_datetime(rows.pop("ts"), utc=True, format="ISO8601").dt.tz_localize(None)
    return rows.set_index(times.dt.floor(pd.Timedelta(seconds=job["window_seconds"])))


def evidently(reference: Any, windows: list[Any], numeric: list[str], categorical: list[str]) -> Flags:
    untimed = [window.reset_index(drop=True) for window in windows]
    return evidently_rules(reference.reset_index(drop=True), untimed, numeric, categorical)


def nannyml(reference: Any, windows: list[Any], numeric: list[str], categorical: list[str]) -> Flags:
    import nannyml as nml

    # It cannot be fitted on an empty column.
    numeric, categorical = filled(reference, numeric), filled(reference, categorical)
    if not windows or not numeric + categorical:
        return {"NannyML": [[] for _ in windows]}
    calculator = nml.UnivariateDriftCalculator(
        column_names=numeric + categorical,
        treat_as_numerical=numeric,
        treat_as_categorical=categorical,
        timestamp_column_name="ts",
        # Its periods ignore a multiple such as "6h". Each row has its window's start for a time,
        # so periods of a second give exactly one chunk for each window of any length.
        chunk_period="s",
    ).fit(reference.reset_index())
    alerts = nannyml_alerts(calculator.calculate(pd.concat(windows).reset_index()))
    # Its columns come in an order that changes from run to run.
    return {"NannyML": [sorted(names) for names in alerts]}


def main() -> None:
    warnings.simplefilter("ignore")
    peer, reference_path, log_path, job_text = sys.argv[1:]
    job = json.loads(job_text)
    score = {"evidently": evidently, "nannyml": nannyml}[peer]
    reference, log = read(reference_path, job), read(log_path, job)
    judged = list(log.groupby(level="ts"))[:: job.get("every", 1)]
    rules = score(reference, [rows for _, rows in judged], job["numeric"], job["categorical"])
    print(json.dumps({"starts": [round(start.timestamp() * 1000) for start, _ in judged], "rules": rules}))


if __name__ == "__main__":
    main()
