"""NumPy and MATLAB files. Nothing is ever unpickled."""

import re
import warnings
import zipfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._checks import Array
from .dataset import Dataset, Estimate, Index, ReadOptions, Report, count, listing, slices_along
from .steps import parse_step


def read_numpy(path: Path, options: ReadOptions) -> Dataset:
    """The array in a .npy file, or one of those in a .npz file."""
    report = Report()
    variables = {}
    with path.open("rb") as file:
        try:
            loaded = np.load(file, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                variables["signal"] = loaded
            else:
                variables = {name: array for name in loaded if (array := _member(loaded, name, report)) is not None}
        except MemoryError:
            raise
        except Exception as error:  # A damaged archive fails in many ways.
            if "pickle" in str(error).lower():
                raise ValueError("this is not an array of numbers; pickled objects are never loaded") from error
            raise ValueError(f"this is not a readable NumPy file ({error})") from error
    return _from_variables("NumPy array", variables, options, report)


def read_matlab(path: Path, options: ReadOptions) -> Dataset:
    """One variable of a .mat file."""
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            stored, classed = loadmat(file), loadmat(file, mat_dtype=True)
        except NotImplementedError:
            raise ValueError("MATLAB's v7.3 format is not supported; save the file with the -v7 flag") from None
        except Exception as error:  # A damaged file fails in many ways.
            raise ValueError(f"this is not a readable MATLAB file ({error})") from error
    variables = {name: _in_class(stored[name], classed[name]) for name in stored if not name.startswith("__")}
    return _from_variables("MATLAB array", variables, options, Report())


def write_array(path: Path, dataset: Dataset, estimate: Estimate) -> None:
    """A .npy file. Given a real file, NumPy would write through C's buffer, and overlook a full disk."""
    with path.open("wb") as file:
        np.save(SimpleNamespace(write=file.write), estimate.best, allow_pickle=False)


def write_variables(path: Path, dataset: Dataset, estimate: Estimate) -> None:
    """A .npz or .mat file with the input's variables and, beside the signal, what was made of it."""
    name = dataset.name
    variables = dataset.extras | _table_variables(dataset)
    variables |= {
        name: dataset.measured,
        **{f"{name}_{suffix}": array for suffix, array in estimate.beside().items()},
        f"{name}_missing": dataset.missing,
        f"{name}_outliers": estimate.outliers,
    }
    if path.suffix.lower() == ".mat":
        from scipy.io import savemat

        legal = {re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", key, flags=re.A)): v for key, v in variables.items()}
        with path.open("wb") as file:
            savemat(file, legal, long_field_names=True, oned_as="column")
        return
    with zipfile.ZipFile(path, "w") as archive:  # np.savez could not take a variable called "file".
        for key, value in variables.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)


def drop_unwritable(dataset: Dataset, suffix: str) -> None:
    """Take out, with a warning, the other variables that an output of this kind cannot hold."""
    from scipy.sparse import issparse

    def fits(value: Any) -> bool:
        if type(value) is not np.ndarray:
            return suffix == ".mat" and issparse(value)
        return value.dtype.kind not in "mM" if suffix == ".mat" else suffix == ".npz" and not value.dtype.hasobject

    if dropped := [name for name, value in dataset.extras.items() if not fits(value)]:
        dataset.report.notes.append(f"the output does not hold {listing(dropped)}")
        dataset.extras = {name: value for name, value in dataset.extras.items() if name not in dropped}


def _table_variables(dataset: Dataset) -> dict[str, Array]:
    """The time, the signals' names and the other columns, if the samples came from a table."""
    variables = {}
    if dataset.table:
        from .tables.typed import as_array

        carried = {name: v for name, v in dataset.table.columns.items() if not isinstance(v, tuple)}
        for name, cells in (carried | {f"{name}_text": v for name, v in dataset.table.flagged.items()}).items():
            variables[name] = array.astype(str) if (array := as_array(cells)).dtype.kind in "OmM" else array
        variables[f"{dataset.name}_names"] = np.array(list(dataset.parts))
    if (times := dataset.table.times if dataset.table else dataset.times) is not None and "time" not in dataset.extras:
        kind = times.dtype.kind
        variables["time"] = (
            times.astype(str) if kind == "M" else times / np.timedelta64(1, "s") if kind == "m" else times
        )
    return variables


def _in_class(stored: Any, classed: Any) -> Any:
    """A variable in its MATLAB class, from SciPy's two readings of it.

    MATLAB stores a double in the narrowest type that holds it. `mat_dtype` undoes that, but drops imaginary parts.
    """
    if not isinstance(stored, np.ndarray):
        return stored
    if stored.dtype.kind == "c":
        return stored.astype(np.complex64 if classed.dtype in (np.float32, np.complex64) else complex)
    if stored.dtype.names:
        for field in stored.dtype.names:
            classed[field] = _in_class(stored[field], classed[field])
    elif stored.dtype.hasobject:
        for place in np.ndindex(stored.shape):
            classed[place] = _in_class(stored[place], classed[place])
    return classed


def _member(archive: Any, name: str, report: Report) -> Array | None:
    try:
        member = archive[name]
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        report.warnings.append(f"left out {name!r}: pickled objects are never loaded")
        return None
    return member if isinstance(member, np.ndarray) else None


def _from_variables(kind: str, variables: dict[str, Any], options: ReadOptions, report: Report) -> Dataset:
    name = _choose(variables, options.column, report)
    array = variables.pop(name)
    if not _is_numeric(array):
        raise ValueError(f"{name!r} is not an array of numbers")
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"{name!r} is {'empty' if array.ndim else 'a single number'}")
    measured = array.astype(complex if array.dtype.kind == "c" else float)
    report.notes.append(f"{name!r} is {' x '.join(map(str, array.shape))}, {array.dtype.name}")

    long_axes = sum(length > 1 for length in array.shape)
    if options.axis is not None:
        parts = slices_along(array.shape, options.axis, name)
    elif long_axes > 3:
        raise ValueError(f"a signal has at most 3 dimensions, not {long_axes}; pass --axis K for 1-D slices")
    else:
        index: Index = tuple(slice(None) if length > 1 else 0 for length in array.shape)
        parts = {name: index if long_axes else (*index[:-1], slice(None))}
        if long_axes > 1:
            report.notes.append(f"taken as one {long_axes}-D signal (--axis K takes each slice by itself)")
    if long_axes == 2 and array.ndim == 2 and array.any() and not options.missing:
        for axis, line in enumerate(("column", "row")):
            if dead := int((~array.any(axis=axis)).sum()):
                report.warnings.append(f"took {count(dead, line)} of zeros for data; pass --missing 0 to fill them")
    dt, seconds = parse_step(options.step) if options.step else (1.0, False)
    times = dt * np.arange(len(array)) if options.step and array.ndim == 1 else None
    return Dataset(kind, measured, parts, report, name=name, dt=dt, seconds=seconds, times=times, extras=variables)


def _choose(variables: dict[str, Any], wanted: tuple[str, ...], report: Report) -> str:
    if len(wanted) > 1:
        raise ValueError("pass one --variable for a file of arrays")
    if wanted and wanted[0] not in variables:
        raise ValueError(f"--variable {wanted[0]!r} is not one of the file's arrays: {listing(variables)}")
    if wanted or len(variables) == 1:
        return (*wanted, *variables)[0]
    candidates = [name for name, value in variables.items() if _is_numeric(value) and value.size > 1]
    if not candidates:
        raise ValueError("; ".join(["the file holds no array of numbers", *report.warnings]))
    if len(candidates) > 1:
        raise ValueError(f"{listing(candidates)} could each be the signal; pass --variable NAME (or --column NAME)")
    return candidates[0]


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
