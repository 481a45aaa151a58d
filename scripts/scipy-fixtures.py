"""Writes test/fixtures/scipy: seeded samples, and the statistics SciPy finds in them.

Run it with NumPy and SciPy installed. The tests read only its output.
"""

import csv
import json
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # type: ignore[import-untyped]
from numpy.typing import NDArray

OUT = Path(__file__).resolve().parent.parent / "test" / "fixtures" / "scipy"
SHARE_FLOOR = 1e-6

Sample = NDArray[Any]
Draw = Callable[[int], Sample]
Metrics = dict[str, float]

rng = np.random.default_rng(1)


def letters(*shares: float) -> Draw:
    return lambda n: rng.choice(list("abcdefgh"[: len(shares)]), n, p=shares)


def mostly_zero(share: float) -> Draw:
    return lambda n: (rng.random(n) > share) * rng.lognormal(3, 1, n)


# For each column, how the reference and the current sample are drawn.
COLUMNS: dict[str, tuple[Draw, Draw]] = {
    "steady": (lambda n: rng.normal(0, 1, n), lambda n: rng.normal(0, 1, n)),
    "shifted": (lambda n: rng.normal(0, 1, n), lambda n: rng.normal(0.4, 1.5, n)),
    "narrowed": (lambda n: rng.normal(0, 1, n), lambda n: rng.normal(0.1, 0.01, n)),
    "far_above": (lambda n: rng.random(n), lambda n: rng.normal(1e4, 500, n)),
    "far_below": (lambda n: rng.random(n), lambda n: -rng.lognormal(8, 4, n)),
    "cauchy": (lambda n: rng.standard_cauchy(n), lambda n: 2 * rng.standard_cauchy(n)),
    "pareto": (lambda n: rng.pareto(1.5, n), lambda n: rng.pareto(0.9, n)),
    "ties": (lambda n: rng.poisson(3, n), lambda n: rng.poisson(3.2, n)),
    "zero_inflated": (mostly_zero(0.7), mostly_zero(0.6)),
    "gap_filled": (lambda n: np.arange(n) % 2, lambda n: rng.random(n)),
    "constant": (lambda n: np.full(n, 5), lambda n: rng.integers(4, 8, n)),
    "mix": (letters(0.6, 0.3, 0.1), letters(0.55, 0.33, 0.12)),
    "new_and_gone": (letters(0.5, 0.3, 0.2), letters(0.5, 0.3, 0, 0.1, 0.1)),
}

# Reference rows, current rows and columns. Past 10,000 rows SciPy's KS p-value changes method.
CASES: dict[str, tuple[int, int, list[str]]] = {
    "single": (2, 1, list(COLUMNS)),
    "tiny": (7, 4, list(COLUMNS)),
    "small": (200, 90, list(COLUMNS)),
    "medium": (2000, 1200, list(COLUMNS)),
    "large": (10_500, 3000, ["pareto", "ties", "mix"]),
}

KS_SIZES = [
    (3, 5),
    (60, 60),
    (997, 400),
    (10_000, 9000),
    (10_001, 1),
    (20_000, 12),
    (20_000, 140),
    (20_000, 150),
    (20_000, 3000),
    (400_000, 300_000),
]


def divergences(before: Sample, now: Sample) -> Metrics:
    p, q = before / before.sum(), now / now.sum()
    floored_p, floored_q = np.maximum(p, SHARE_FLOOR), np.maximum(q, SHARE_FLOOR)
    kl = scipy.special.rel_entr(floored_q, floored_p).sum()
    return {
        "psi": kl + scipy.special.rel_entr(floored_p, floored_q).sum(),
        "kl": kl,
        "js": scipy.spatial.distance.jensenshannon(p, q, base=2),
    }


def numeric_metrics(reference: Sample, current: Sample) -> Metrics:
    edges = np.unique(np.quantile(reference, np.arange(1, 10) / 10))
    before, now = (
        np.bincount(np.searchsorted(edges, sample, "right"), minlength=len(edges) + 1)
        for sample in (reference, current)
    )
    ks = scipy.stats.ks_2samp(reference, current)
    return divergences(before, now) | {
        "ks": ks.statistic,
        "ks_p": ks.pvalue,
        "wasserstein": scipy.stats.wasserstein_distance(reference, current),
        "deviation": float(reference.std()),
        "distinct": len(np.unique(reference)),
    }


def categorical_metrics(reference: Sample, current: Sample) -> Metrics:
    known, seen = Counter(reference), Counter(current)
    unseen = sum(count for name, count in seen.items() if name not in known)
    table = np.array([[*known.values(), 0], [*(seen[name] for name in known), unseen]])
    test = scipy.stats.chi2_contingency(table[:, table.any(axis=0)], correction=False)
    return divergences(*table) | {"chi2": test.statistic, "chi2_p": test.pvalue}


def rounded(sample: Sample) -> Sample:
    """Five digits keep the files small; SciPy is given the values as written."""
    if sample.dtype.kind != "f":
        return sample
    return np.array([float(f"{value:.5g}") for value in sample])


def write_case(name: str, sizes: list[int], columns: list[str]) -> dict[str, Metrics]:
    sides = [
        {column: rounded(COLUMNS[column][side](size)) for column in columns}
        for side, size in enumerate(sizes)
    ]
    for label, samples in zip(("reference", "current"), sides, strict=True):
        with (OUT / f"{name}-{label}.csv").open("w", newline="") as file:
            rows = zip(*samples.values(), strict=True)
            csv.writer(file, lineterminator="\n").writerows([columns, *rows])
    reference, current = sides
    return {
        column: (categorical_metrics if sample.dtype.kind == "U" else numeric_metrics)(
            sample, current[column]
        )
        for column, sample in reference.items()
    }


def ks_p_values() -> list[Metrics]:
    """From no shift to a certain one, at sizes that reach each of SciPy's methods."""
    rows = []
    for n, m in KS_SIZES:
        for errors in (0, 0.5, 1, 2, 3, 4, 6, 12):
            shift = errors * np.sqrt(1 / n + 1 / m)
            ks = scipy.stats.ks_2samp(rng.normal(0, 1, n), rng.normal(shift, 1, m))
            rows.append({"n": n, "m": m, "distance": ks.statistic, "p": ks.pvalue})
    return rows


def main() -> None:
    OUT.mkdir(parents=True, exist_ok=True)
    expected = {
        "scipy": scipy.__version__,
        "cases": {name: write_case(name, [n, m], columns) for name, (n, m, columns) in CASES.items()},
        "ks_p": ks_p_values(),
        "likelihood_ratio": [
            [*table, scipy.stats.chi2_contingency(table, False, lambda_=0).pvalue]
            for table in ([[5700, 300], [40, 10]], [[9, 0, 30], [4, 6, 11]])
        ],
        "kolmogorov_tail": [[z, scipy.special.kolmogorov(z)] for z in (0, 0.3, 0.6, 0.99, 1, 2, 5)],
        "chi_square_tail": [
            [share * degrees, degrees, scipy.stats.chi2.sf(share * degrees, degrees)]
            for degrees in (1, 2, 9, 45, 300, 9999)
            for share in (0.01, 0.5, 0.98, 1, 1.05, 1.5, 4, 40)
        ],
    }
    (OUT / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
