"""The command ``python -m driftwarden.embed``."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from pathlib import Path

from .._report import DriftwardenError
from ._embedder import DEFAULT_MODEL, Embedder
from ._files import NewColumn, add_column


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m driftwarden.embed", description="Copy a file, adding the embeddings of a text column."
    )
    parser.add_argument("input", type=Path, help="CSV, JSON Lines or Parquet")
    parser.add_argument("output", type=Path, help="a file of the same format")
    parser.add_argument("--column", required=True, help="the column of texts")
    parser.add_argument("--name", help="the new column (default: COLUMN_embedding)")
    parser.add_argument(
        "--model", default=DEFAULT_MODEL, help="a hub name or a folder (default: %(default)s)"
    )
    parser.add_argument("--revision", help="the model's commit on the hub")
    options = parser.parse_args()
    name = options.name or f"{options.column}_embedding"
    rows: Counter[bool] = Counter()

    def embed_all(texts: list[object]) -> list[list[float] | None]:
        vectors = embedder.embed_all(texts)
        rows.update(vector is not None for vector in vectors)
        return vectors

    try:
        embedder = Embedder(options.model, revision=options.revision)
        add_column(options.input, options.output, NewColumn(name, options.column, embed_all))
    except (DriftwardenError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    print(f"{options.output}: added {name} to {rows[True]:,} rows; {rows[False]:,} had no text.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
