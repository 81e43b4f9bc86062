"""Tell a file's format, read it, and mark what the user says is missing."""

import dataclasses
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from . import arrays, packed, signatures
from .audio import recording
from .dataset import Dataset, ReadOptions, count, marked
from .markers import find_markers, written
from .nmr import bruker, pipe, varian

Reader: TypeAlias = Callable[[Path, ReadOptions], Dataset]

_TABLE_OPTIONS = ("column", "imag", "group", "time", "step", "date_order", "timezone", "duplicates", "decimal")
_TEXT_OPTIONS = (*_TABLE_OPTIONS, "header", "delimiter", "encoding")
_ARRAY_OPTIONS = ("column", "axis", "step")


def read(path: Path, options: ReadOptions) -> Dataset:
    """The samples in a file or an NMR folder.

    Raises ValueError, naming the cause and the option that settles it, if they cannot be told for sure.
    """
    if not path.exists():
        raise ValueError(f"{path}: no such file or folder")
    try:
        reader, understood = _recognise(source := source_of(path))
        for option in dataclasses.fields(options):
            if getattr(options, option.name) != option.default and option.name not in (*understood, "missing", "gap"):
                raise ValueError(f"--{option.name.replace('_', '-')} does not apply to this kind of file")
        dataset = reader(source, options)
        _mark_gaps(dataset, options)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    return dataset


def source_of(path: Path) -> Path:
    """The experiment's folder for its `fid` or `ser`, and otherwise the path itself."""
    beside = (path.with_name(name) for name in ("acqus", "procpar"))
    return path.parent if path.name in ("fid", "ser") and path.is_file() and any(map(Path.exists, beside)) else path


def _recognise(path: Path) -> tuple[Reader, tuple[str, ...]]:
    """The reader for a file, by its content where that shows, and the options that it understands."""
    if path.is_dir():
        for marker, reader in (("acqus", bruker.read_bruker), ("procpar", varian.read_varian)):
            if (path / marker).is_file():
                return reader, ("axis",)
        raise ValueError("this folder is no NMR experiment: it has neither acqus (Bruker) nor procpar (Varian)")
    if not path.is_file():
        raise ValueError("this is not a regular file")
    with path.open("rb") as file:
        head = file.read(signatures.HEAD)
    suffix = path.suffix.lower()
    if not head:
        raise ValueError("the file is empty")
    if head.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb"):
        raise ValueError("this kind of workbook is not supported; save it as .xlsx or .csv")
    if head.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        return arrays.read_numpy, _ARRAY_OPTIONS
    if head.startswith(b"MATLAB ") or (suffix == ".mat" and b"\0" in head[:16]):
        return arrays.read_matlab, _ARRAY_OPTIONS
    if head[8:12] == b"WAVE" or suffix == ".wav":
        return recording.read_wav, ()
    if head.startswith(b"fLaC"):
        return recording.read_flac, ()
    if pipe.is_pipe(head):
        return pipe.read_pipe, ("axis",)
    return _recognise_table(path, head)


def _recognise_table(path: Path, head: bytes) -> tuple[Reader, tuple[str, ...]]:
    from . import netcdf  # These load pandas, for which an array should not wait.
    from .tables import excel, parquet, text

    suffix = path.suffix.lower()
    if head.startswith(b"PAR1") and b"\0" in head:
        return parquet.read_parquet, _TABLE_OPTIONS
    # NetCDF-4 is HDF5 with conventions, of which newer files leave a trace.
    conventional = suffix in (".nc", ".nc4", ".cdf", ".netcdf") or b"_NCProperties" in head
    if re.match(rb"CDF[\x01\x02\x05]", head) or (head.startswith(signatures.HDF5) and conventional):
        return netcdf.read_netcdf, (*_TABLE_OPTIONS, "axis")
    if head.startswith(packed.ZIP) and packed.is_workbook(path):
        return excel.read_workbook, (*_TABLE_OPTIONS, "header", "sheet")
    signatures.refuse_if_known(head, suffix)
    return text.read_text, (*_TEXT_OPTIONS, "sheet") if head.startswith(packed.ZIP) else _TEXT_OPTIONS


def _mark_gaps(dataset: Dataset, options: ReadOptions) -> None:
    """Apply --gap, and --missing where the table reader has not."""
    marks = [_number(mark, dataset) for mark in options.missing] if dataset.table is None else []
    spans = [_span(gap, dataset) for gap in options.gap]
    if isinstance(dataset, recording.Recording):
        dataset.mark(marks, spans)
        return
    values = dataset.measured
    distrusted = marked(np.atleast_1d(values.squeeze()), marks, spans).reshape(values.shape)
    if distrusted.any():
        dataset.distrusted = distrusted
        dataset.report.notes.append(f"marked {count(int(distrusted.sum()), 'sample')} as missing")
    if dataset.table is None and dataset.save is None and "none" not in options.missing:
        # An array comes from a program that had NaN to hand, so its markers are only pointed out.
        markers = find_markers({"": values[~dataset.missing]})[""]
        for marker in map(written, markers.certain + markers.doubtful):
            dataset.report.warnings.append(
                f"took {marker} for a measurement; pass --missing {marker} if it marks a gap"
            )


def _number(mark: str, dataset: Dataset) -> float:
    try:
        return float(mark.removeprefix(f"{dataset.name}=").replace("none", "nan"))
    except ValueError:
        raise ValueError(f"--missing {mark!r} must be a number for this kind of file") from None


def _span(gap: str, dataset: Dataset) -> slice:
    """The samples that START:STOP stands for, along the first axis that has several: MATLAB saves a signal as 1 x n."""
    match = re.fullmatch(r"(\d+|\d*\.?\d+m?s|):(\d+|\d*\.?\d+m?s|)", gap.strip())
    if not match:
        raise ValueError(f"--gap {gap!r} must be START:STOP in samples (4410:4500) or in seconds (0.1s:0.102s)")
    if any(isinstance(index[0], np.ndarray) for index in dataset.parts.values()):
        raise ValueError("--gap does not apply to a long table; empty those cells in the file")
    size = next((length for length in dataset.shape if length > 1), 1)
    is_timed = isinstance(dataset, recording.Recording) or dataset.times is not None
    if "s" in gap and not (dataset.seconds and is_timed and isinstance(dataset.dt, float)):
        raise ValueError(f"--gap {gap}: these data have no time axis in seconds, so give sample numbers")
    if "s" in gap and any(end.isdigit() and int(end) for end in match.groups()):
        raise ValueError(f"--gap {gap}: give both ends in seconds, or both in samples")

    def sample(end: str) -> int:
        if not end.endswith("s"):
            return int(end)
        return round(float(end.rstrip("ms")) * (1e-3 if end.endswith("ms") else 1) / np.ravel(dataset.dt)[0])

    start, stop = sample(match[1] or "0"), sample(match[2] or str(size))
    if not start < stop <= size:
        raise ValueError(f"--gap {gap} is samples {start}:{stop}, which is not a span within 0:{size}")
    return slice(start, stop)
