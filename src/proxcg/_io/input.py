"""Tell a file's format, read it, and mark what the user says is missing."""

import dataclasses
import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .._checks import Mask
from . import arrays, audio
from .dataset import Dataset, ReadOptions, Report, count
from .nmr import bruker, pipe, varian

Reader: TypeAlias = Callable[[Path, ReadOptions], Dataset]

_TABLE_OPTIONS = ("column", "imag", "time", "step", "date_order", "timezone", "duplicates", "header", "decimal")
_ARRAY_OPTIONS = ("column", "axis", "step")
_SENTINELS = (-99999, -9999, -9999.9, -999.99, -999.9, -999, -99.99, -99.9, -99, 99.99, 999, 999.9, 9999, 99999)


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
        with _no_garbage_collection():
            dataset = reader(source, options)
        _mark_gaps(dataset, options)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    if reader is audio.read_wav:
        audio.choose_passages(dataset)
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
        head = file.read(16)
    suffix = path.suffix.lower()
    if not head:
        raise ValueError("the file is empty")
    if head.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb"):
        raise ValueError("this kind of workbook is not supported; save it as .xlsx or .csv")
    if head.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        return arrays.read_numpy, _ARRAY_OPTIONS
    if head.startswith(b"MATLAB ") or (suffix == ".mat" and b"\0" in head):
        return arrays.read_matlab, _ARRAY_OPTIONS
    if head[8:12] == b"WAVE" or suffix == ".wav":
        return audio.read_wav, ()
    if pipe.is_pipe(head):
        return pipe.read_pipe, ("axis",)
    if head.startswith(b"PK\x03\x04"):
        return _read_workbook, (*_TABLE_OPTIONS, "sheet")
    return _read_text, (*_TABLE_OPTIONS, "delimiter", "encoding")


def _read_text(path: Path, options: ReadOptions) -> Dataset:
    from .tables import reader, text  # These load pandas.

    report = Report()
    return reader.read_table(text.read_rows(path, options, report), options, report)


def _read_workbook(path: Path, options: ReadOptions) -> Dataset:
    from .tables import excel, reader

    report = Report()
    return reader.read_table(excel.read_rows(path, options, report), options, report)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A long table is millions of small lists without a cycle, which the collector would search again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _mark_gaps(dataset: Dataset, options: ReadOptions) -> None:
    """Apply --gap, and --missing where the table reader has not."""
    values = dataset.measured
    distrusted = np.zeros(values.shape, dtype=bool)
    for mark in options.missing if dataset.table is None else ():
        distrusted |= _equal_to(dataset, mark)
    for gap in options.gap:
        distrusted[_span(gap, dataset)] = True
    if distrusted.any():
        dataset.distrusted = distrusted
        dataset.report.notes.append(f"marked {count(int(distrusted.sum()), 'sample')} as missing")
    trusted = values[~dataset.missing]
    if trusted.size and dataset.save is None and values.dtype.kind == "f":
        for extreme in {trusted.min(), trusted.max()}.intersection(_SENTINELS):
            others = trusted[trusted != extreme]
            if others.size and abs(others - extreme).min() > 0.5 * np.ptp(others):
                dataset.report.warnings.append(
                    f"took {extreme:g} for a measurement; pass --missing {extreme:g} if it marks a gap"
                )


def _equal_to(dataset: Dataset, mark: str) -> Mask:
    try:
        number = float(mark)
    except ValueError:
        raise ValueError(f"--missing {mark!r} must be a number for this kind of file") from None
    with np.errstate(over="ignore"):  # The file may have held single precision.
        return (dataset.measured == number) | (dataset.measured == float(np.float32(number)))


def _span(gap: str, dataset: Dataset) -> slice:
    """The samples along the first axis that START:STOP stands for."""
    match = re.fullmatch(r"(\d+|\d*\.?\d+m?s|):(\d+|\d*\.?\d+m?s|)", gap.strip())
    if not match:
        raise ValueError(f"--gap {gap!r} must be START:STOP in samples (4410:4500) or in seconds (0.1s:0.102s)")
    size = len(dataset.measured)
    if "s" in gap and not (dataset.seconds and dataset.times is not None and isinstance(dataset.dt, float)):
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
