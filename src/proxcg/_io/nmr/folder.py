"""An output folder: a copy of the experiment that says how it differs."""

import re
import shutil
from pathlib import Path

from ... import __version__
from ..._runs import run_spans
from ..dataset import Dataset

_RECORD = "proxcg.txt"


def copy_experiment(source: Path, target: Path, leave_out: str, schedule: str | None, dataset: Dataset) -> None:
    """Copy all but the files whose names match, and record what was computed. A schedule gets a name of no effect."""
    _copy(source, target, leave_out)
    lines = [
        f"These data were in part computed, by proxcg {__version__}, from {source.resolve()}",
        *dataset.report.notes,
    ]
    if schedule:
        (target / schedule).replace(target / f"{schedule}.acquired")
        lines.append(f"The sampling schedule is in {schedule}.acquired")
    if dataset.measured.ndim > 1 and (computed := dataset.missing.any(axis=-1).ravel()).any():
        spans = run_spans(computed)
        lines.append("Rows that were filled in, from 0, as START:STOP: " + " ".join(f"{a}:{b}" for a, b in spans))
    with (target / _RECORD).open("a", encoding="utf-8", errors="backslashreplace") as file:  # After any earlier record.
        file.write("".join(f"{line}\n" for line in lines))


def _copy(source: Path, target: Path, leave_out: str) -> None:
    """The copies are writable, whatever the originals are."""
    target.mkdir()
    for entry in source.iterdir():
        if re.fullmatch(leave_out, entry.name):
            continue
        if entry.is_file():
            shutil.copyfile(entry, target / entry.name)
        elif entry.is_dir() and not entry.is_symlink():
            _copy(entry, target / entry.name, leave_out)
