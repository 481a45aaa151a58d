"""Runs ``driftwarden check`` on DataFrames or files, for a notebook."""

from __future__ import annotations

import html
import json
import os
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ._encode import encode_row
from ._frames import rows_of
from ._report import DriftwardenError


@dataclass(frozen=True)
class CheckResult:
    """A notebook shows it as the report."""

    status: str
    """``ok``, ``warning``, ``critical`` or ``no_data``."""
    findings: list[dict[str, Any]] = field(repr=False)
    html: str = field(repr=False)
    notes: list[str]
    """What the command said about how it read the rows."""

    def _repr_html_(self) -> str:
        # In a frame, so that the report's styles and the notebook's keep apart.
        return (
            '<iframe title="Driftwarden report" sandbox="" style="width:100%;height:720px;border:0" '
            f'srcdoc="{html.escape(self.html)}"></iframe>'
        )


def _find_command() -> list[str]:
    here = Path.cwd()
    folders = [str(folder / "node_modules" / ".bin") for folder in (here, *here.parents)]
    found = shutil.which("driftwarden") or shutil.which("driftwarden", path=os.pathsep.join(folders))
    if found is None:
        raise DriftwardenError("The driftwarden command was not found. Install it with npm, or pass command.")
    return [found]


def _file_of(rows: Any, path: Path) -> str:
    if isinstance(rows, (str, os.PathLike)):
        return str(os.fspath(rows))
    with path.open("wb") as file:
        file.writelines(encode_row(row) for row in rows_of(rows))
    return str(path)


def _flag(name: str, value: object) -> str:
    text = ",".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)
    return f"--{name.replace('_', '-')}={text}"


def check(
    reference: Any,
    current: Any,
    *,
    labels: Any = None,
    command: Sequence[str] | None = None,
    **options: object,
) -> CheckResult:
    """Compares rows with the training rows. It needs the ``driftwarden`` command, and no service.

    Args:
        reference: A pandas or polars DataFrame, or a path. So are ``current`` and ``labels``.
        command: How to run it. By default, ``driftwarden`` on the PATH or in ``node_modules``.
        options: The command's flags, such as ``prediction="predicted"`` or ``ignore=["row"]``.
    """
    program = list(command or _find_command())
    with TemporaryDirectory(prefix="driftwarden-") as scratch:
        folder = Path(scratch)
        given = {"reference": reference, "current": current, "labels": labels}
        files = {
            name: _file_of(rows, folder / f"{name}.jsonl") for name, rows in given.items() if rows is not None
        }
        flags = {**options, **files, "html": folder / "report.html"}
        arguments = [_flag(name, value) for name, value in flags.items() if value is not None]
        done = subprocess.run(
            [*program, "check", "--json", *arguments], capture_output=True, encoding="utf-8", check=False
        )
        # Status 1 is a finding, which is an answer like any other.
        if done.returncode not in (0, 1) or not done.stdout:
            raise DriftwardenError(done.stderr.strip() or f"The command ended with status {done.returncode}.")
        answer = json.loads(done.stdout)
        report = (folder / "report.html").read_text(encoding="utf-8")
    notes = [line for line in done.stderr.splitlines() if scratch not in line]
    return CheckResult(answer["status"], answer["findings"], report, notes)
