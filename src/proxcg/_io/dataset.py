"""What every reader takes and returns, and what every writer is given."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from .._checks import Array, Mask
from .._complex import real_if_possible

MAX_SAMPLES = 20_000_000  # The longest grid that time stamps or a sampling schedule may ask for.
FLAGS = ("ok", "outlier", "missing")
EXTRAS = {
    "dask": ("distributed",),
    "excel": ("openpyxl",),
    "flac": ("soundfile",),
    "netcdf": ("xarray", "netCDF4"),
    "nmr": ("nmrglue",),
    "parquet": ("pyarrow",),
}

Index: TypeAlias = tuple[int | slice | Array, ...]


@dataclass(frozen=True)
class ReadOptions:
    """The user's word on what a file leaves open. Each field is the command's option of that name."""

    column: tuple[str, ...] = ()
    imag: str | None = None
    time: tuple[str, ...] = ()
    step: str | None = None
    missing: tuple[str, ...] = ()
    gap: tuple[str, ...] = ()
    group: tuple[str, ...] = ()
    axis: int | str | None = None
    date_order: str | None = None
    timezone: str | None = None
    duplicates: str | None = None
    header: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass
class Report:
    """What a reader found and decided (`notes`), and what the user should check (`warnings`)."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def absorb(self, parts: Mapping[str, "Report"]) -> None:
        """Take over the reports on named parts of a file. What holds for some of them only says for which."""
        for kind in ("notes", "warnings"):
            holders: dict[str, list[str]] = {}
            for name, part in parts.items():
                for text in getattr(part, kind):
                    holders.setdefault(text, []).append(name)
            texts = [
                text if len(names) == len(parts) else f"{listing(names, 3)}: {text}" for text, names in holders.items()
            ]
            getattr(self, kind).extend(texts)


@dataclass(frozen=True)
class Estimate:
    """The outcome for a whole data set, each array in the shape of its `values`.

    `best` is what goes into a format that holds one array only. Every other format holds `filled`, `model` and
    each array in `more` beside the signal `v`, as `v_filled` and so on.
    """

    best: Array
    filled: Array
    model: Array
    outliers: Mask
    more: Mapping[str, Array] = field(default_factory=dict)

    def beside(self) -> dict[str, Array]:
        """The arrays of samples that go beside a signal, by the ending of their names."""
        return {"filled": self.filled, "model": self.model, **self.more}

    def flags(self, missing: Mask) -> Array:
        """For each sample, its index into FLAGS."""
        return np.where(missing, np.int8(FLAGS.index("missing")), self.outliers)


@dataclass(frozen=True)
class Layout:
    """A table on its grid, as the output needs it.

    Attributes
    ----------
    time : str or None
        The name of the time column.
    times : (n,) array or None
        What goes into it.
    zone : str or None
        The offset from UTC in which to write dates.
    columns : dict
        Every other column, in order: its cells, or for a signal its place in the data set and which
        part of a complex number it holds ("real", "imag", or "" for the whole).
    flagged : dict
        For a signal with numbers such as 3.363T, the text of those cells and "" elsewhere.
    rows : (n,) int array, optional
        The row of the input at each grid point, or -1.
    """

    time: str | None
    times: Array | None
    zone: str | None
    columns: dict[str, Array | tuple[Index, str]]
    flagged: dict[str, Array] = field(default_factory=dict)
    rows: Array | None = None


@dataclass
class Dataset:
    """The samples in a file, on a regular grid.

    Attributes
    ----------
    kind : str
        The format, as the summary names it.
    measured : array
        All the samples as the file has them, with NaN where it has none.
    parts : dict
        For each signal, its name and its index into `measured`. Samples in no part pass through.
    name : str
        What an output calls the array.
    dt : float or tuple of float
        The sampling interval of the signals, or one for each of their axes.
    seconds : bool
        Whether `dt` is known to be in seconds.
    times : (n,) array, optional
        The time of each sample along the first axis.
    distrusted : bool array, optional
        Samples that the file has but the user asked to have filled.
    fill_only : bool
        Whether measured samples stay as they are even if they look like outliers.
    codes : set of str
        The signals for which that holds in any case, as their numbers stand for categories.
    extras : dict
        The file's other variables.
    table : Layout, optional
        The columns of the table that the samples came from.
    origin : object, optional
        What else the input holds, for an output in the same format.
    components : dict
        The parts again, each with all its points, if they are the components of one multidimensional experiment.
    endings : tuple of str
        Those under which `save` writes. If there are none, it takes any name that no other format has.
    finish : callable, optional
        Given an array whose parts are filled, and `missing`, fills in place the gaps that lie in no part.
    save : callable, optional
        Writes an array like `measured` to a path in the input's own format.
    """

    kind: str
    measured: Array
    parts: dict[str, Index]
    report: Report
    name: str = "signal"
    dt: float | tuple[float, ...] = 1.0
    seconds: bool = False
    times: Array | None = None
    distrusted: Mask | None = None
    fill_only: bool = False
    codes: set[str] = field(default_factory=set)
    extras: dict[str, Any] = field(default_factory=dict)
    table: Layout | None = None
    origin: object = None
    components: dict[str, tuple[slice, ...]] = field(default_factory=dict)
    endings: tuple[str, ...] = ()
    finish: Callable[[Array, Mask], None] | None = None
    save: Callable[[Path, Array], None] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.measured.shape

    @property
    def missing(self) -> Mask:
        """Where a sample is to be filled."""
        absent = np.isnan(self.measured)
        return absent if self.distrusted is None else absent | self.distrusted

    def signals(self) -> Mapping[str, Array]:
        """Each signal by name, with NaN in its gaps."""
        values = np.where(self.missing, np.nan, self.measured)
        return {name: real_if_possible(values[index]) for name, index in self.parts.items()}


def equal_to(values: Array, number: complex) -> Mask:
    """Where the values are this number, even if they were once held in single precision."""
    with np.errstate(over="ignore"):
        return (values == number) | (values == complex(np.complex64(number)))


def marked(samples: Array, marks: Iterable[float], spans: Iterable[slice], start: int = 0) -> Mask:
    """Where samples have one of these values, or lie in one of these spans if the first is number `start`."""
    mask = np.zeros(samples.shape, dtype=bool)
    for mark in marks:
        mask |= equal_to(samples, mark)
    for span in spans:
        mask[max(span.start - start, 0) : max(span.stop - start, 0)] = True
    return mask


def too_many_rows() -> ValueError:
    return ValueError(f"the table has more rows than the limit of {MAX_SAMPLES:,}; split the file")


def quantized(values: Array, dtype: np.dtype, report: Report) -> Array:
    """Real values in a file's number type: zero for NaN, rounded, and clipped where a cast would wrap around."""
    if dtype.kind == "f":
        return np.nan_to_num(values).astype(dtype)
    limits, rounded = np.iinfo(dtype), np.rint(np.nan_to_num(values))
    if beyond := int(np.sum((rounded < limits.min) | (rounded > limits.max))):
        report.warnings.append(f"clipped {count(beyond, 'value')} to the range of the file's integers; .npy keeps them")
    return np.clip(rounded, limits.min, limits.max).astype(dtype)


def slices_along(shape: tuple[int, ...], axis: int | str, name: str) -> dict[str, Index]:
    """The parts that make each 1-D slice along `axis` a signal of its own."""
    if isinstance(axis, str):
        raise ValueError(f"--axis {axis!r} must be a number, as this file's axes have no names")
    if not -len(shape) <= axis < len(shape):
        raise ValueError(f"--axis {axis} is out of range for data of shape {shape}")
    axis %= len(shape)
    parts: dict[str, Index] = {}
    for place in np.ndindex(shape[:axis] + shape[axis + 1 :]):
        label = ",".join(map(str, (*place[:axis], ":", *place[axis:])))
        parts[f"{name}[{label}]" if place else name] = (*place[:axis], slice(None), *place[axis:])
    return parts


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn the many ways in which a library fails on a damaged file into one."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"this is not a readable {kind} ({error})") from error


def require(package: str, purpose: str) -> ModuleType:
    """An optional package, or an error that says what to install."""
    try:
        return import_module(package)
    except ImportError as error:
        extra = next(extra for extra, packages in EXTRAS.items() if package.partition(".")[0] in packages)
        raise ValueError(f"{purpose} needs proxcg's extra {extra!r}: pip install {' '.join(EXTRAS[extra])}") from error


def count(number: int, noun: str) -> str:
    """'1 row' or '2 rows'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[object], most: int = 12) -> str:
    """The first few names, quoted, for a message."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(str(name)) for name in names[:most]) + more
