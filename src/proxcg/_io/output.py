"""Check an output path before the work starts, and write it all at once or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from . import arrays
from .dataset import EXTRAS, Dataset, Estimate, require
from .input import source_of

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet")
_VARIABLES = (".npz", ".mat")
_ENDINGS = (".npy", *_VARIABLES, ".nc", *_TABLES)
_NEEDS = {".xlsx": "excel", ".parquet": "parquet", ".nc": "netcdf", ".flac": "flac"}
_ADDED = 3  # The columns beside each signal: filled, model and flag.


def check_path(path: Path, option: str, source: Path | None = None) -> None:
    """Refuse a path that cannot be written, or that would overwrite the input or somebody's folder."""
    target = Path(os.path.realpath(path))
    if source is not None and source.exists():
        source = source_of(source)
        if any(place.exists() and place.samefile(source) for place in (target, *target.parents)):
            raise ValueError(f"{option} {path} would overwrite the input; choose another path")
    if not target.parent.is_dir():
        raise ValueError(f"{option} {path}: the folder {path.parent} does not exist")
    if target.is_dir() and any(target.iterdir()):
        raise ValueError(f"{option} {path} is a folder that holds files; choose a new name")
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise ValueError(f"{option} {path} is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{option} {path} is write-protected")
    try:
        tempfile.TemporaryDirectory(dir=target.parent).cleanup()
    except OSError as error:
        raise ValueError(f"{option} {path} cannot be written: {error.strerror}") from error


def check_extra(path: Path) -> None:
    """Refuse a format whose extra is not installed."""
    if (suffix := path.suffix.lower()) in _NEEDS:
        for package in EXTRAS[_NEEDS[suffix]]:
            require(package, f"writing {suffix}")


def check_fits(path: Path, dataset: Dataset, intervals: bool = False) -> None:
    """Refuse a format that cannot hold this data set, and the two ends of its `intervals`."""
    suffix = path.suffix.lower()
    native = _is_native(path, dataset)
    if intervals and (native or suffix == ".npy"):
        raise ValueError(f"-o {path} holds one array, and so no --interval; write .npz, .mat, .nc or a table")
    if not native and suffix not in _ENDINGS:
        raise ValueError(f"-o {path} must end in one of {', '.join(_ENDINGS + dataset.endings)}")
    folder = native and dataset.kind in ("Bruker", "Varian")
    if path.exists() and path.is_dir() != folder:
        raise ValueError(f"-o {path} is a {'file' if folder else 'folder'}; choose a new name")
    if suffix in _TABLES:
        from .tables import excel, frame  # These load pandas.

        shape = frame.table_shape(dataset, _ADDED + 2 * intervals)
        if shape is None:
            raise ValueError(f"-o {path}: a table holds 1-D signals only; write .npy, .npz or .mat, or pass --axis")
        if suffix == ".xlsx" and (shape[0] > excel.MAX_ROWS or shape[1] > excel.MAX_COLUMNS):
            raise ValueError(f"-o {path}: a sheet cannot hold {shape[0]} rows of {shape[1]} columns; write .csv")
    if (suffix, dataset.kind) != (".nc", "NetCDF"):
        arrays.drop_unwritable(dataset, suffix)


def write(path: Path, dataset: Dataset, estimate: Estimate) -> None:
    """Write the format that the path's ending names, or else that of the input."""
    with atomically(path) as draft:
        if dataset.save and _is_native(path, dataset):
            dataset.save(draft, estimate.best)
        else:
            _writer(path.suffix.lower())(draft, dataset, estimate)


def _writer(suffix: str) -> Callable[[Path, Dataset, Estimate], None]:
    if suffix in (".npy", *_VARIABLES):
        return arrays.write_array if suffix == ".npy" else arrays.write_variables
    from .netcdf import write_netcdf  # These load pandas.
    from .tables.parquet import write_parquet
    from .tables.writer import write_sheet, write_text

    return {".nc": write_netcdf, ".parquet": write_parquet, ".xlsx": write_sheet}.get(suffix, write_text)


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Give a path of the same name to write to, and move the result into place once it is whole and on the disk."""
    target = Path(os.path.realpath(path))
    try:
        with tempfile.TemporaryDirectory(prefix=".proxcg-", dir=target.parent) as folder:
            draft = Path(folder, path.name or target.name)
            yield draft
            for entry in (*draft.rglob("*"), draft):
                _sync(entry)
            if target.is_dir():
                target.rmdir()  # Fails unless it is still empty.
            elif target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        raise OSError(error.errno, f"not written: {reason}", str(path)) from error
    _sync(target.parent)


def _sync(path: Path) -> None:
    """Wait for the disk. A network file system or a quota may report a failed write only now."""
    is_file = path.is_file()
    with nullcontext() if is_file else suppress(OSError):  # Not every system can sync a folder.
        descriptor = os.open(path, os.O_RDWR if is_file else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _is_native(path: Path, dataset: Dataset) -> bool:
    """Whether the output is in the input's own format, which for NMR data has no fixed ending."""
    suffix = path.suffix.lower()
    if dataset.save is None or suffix in _ENDINGS:
        return False
    return suffix in dataset.endings if dataset.endings else suffix not in (".wav", ".flac")
