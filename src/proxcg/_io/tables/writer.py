"""An output table as text or as a workbook, a piece at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import Dataset, Estimate
from .cells import Kind, kind_of
from .excel import write_workbook
from .frame import layout_of, output_frame

_PIECE = 500_000  # Cells. As text they take some 50 MB, and the cost of starting a piece no longer shows.
_HARMLESS = (Kind.NUMBER, Kind.FLAGGED, Kind.MISSING)


def write_text(path: Path, dataset: Dataset, estimate: Estimate) -> None:
    """Comma-separated text if the name says so, and otherwise tab-separated."""
    delimiter = "," if path.suffix.lower() == ".csv" else "\t"
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, piece in enumerate(_pieces(dataset, estimate, keep_dates=False)):
            texts = pd.DataFrame({name: _texts(column) for name, column in piece.items()}, copy=False)
            header = [] if number else list(map(_defused, piece))
            texts.to_csv(file, sep=delimiter, header=header or False, index=False, lineterminator="\n")


def write_sheet(path: Path, dataset: Dataset, estimate: Estimate) -> None:
    write_workbook(path, _pieces(dataset, estimate, keep_dates=True))


def _pieces(dataset: Dataset, estimate: Estimate, keep_dates: bool) -> Iterator[pd.DataFrame]:
    frame = output_frame(dataset, estimate, mixed=True)
    times = frame.iloc[:, 0].to_numpy()
    written = _time_format(times, layout_of(dataset).zone, keep_dates)
    rows = _PIECE // frame.shape[1] + 1
    for start in range(0, len(frame), rows):
        piece = frame.iloc[start : start + rows].copy()
        piece.isetitem(0, written(times[start : start + rows]))
        yield piece


def _time_format(times: Array, zone: str | None, keep_dates: bool) -> Callable[[Array], Array]:
    """How to write any of these times: dates in ISO form, no finer than they need be, and durations as on a clock."""
    if times.dtype.kind == "m":
        form = "02.0f" if (times.astype("timedelta64[s]") == times).all() else "09.6f"

        def clock(durations: Array) -> Array:
            minutes, seconds = np.divmod(durations / np.timedelta64(1, "s"), 60)
            pairs = zip(minutes.astype(int).tolist(), seconds.tolist(), strict=True)
            return np.array([f"{m // 60:02}:{m % 60:02}:{s:{form}}" for m, s in pairs], dtype=object)

        return clock
    if times.dtype.kind != "M":
        return np.asarray
    offset = np.timedelta64(int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[4:])) if zone else 0, "m")
    units = ("s", "ms", "us", "ns") if zone else ("D", "s", "ms", "us", "ns")
    dtype = next(coarse for unit in units if (times.astype(coarse := f"datetime64[{unit}]") == times).all())
    if keep_dates and not zone and times.min() >= np.datetime64("1900-03-01"):  # A sheet has no earlier dates.
        return lambda dates: dates.astype(dtype).astype(object)

    def iso(dates: Array) -> Array:
        texts = (dates + offset).astype(dtype).astype(str).tolist()
        return np.array([text.replace("T", " ") + (zone or "") for text in texts], dtype=object)

    return iso


def _texts(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "c":  # In brackets, lest a spreadsheet take -1+2j for a formula.
        return column.map(lambda value: f"({value.real}{value.imag:+}j)", na_action="ignore")
    return column.map(_defused, na_action="ignore") if column.dtype.kind == "O" else column


def _defused(cell: object) -> object:
    """A cell that a spreadsheet will not run: an apostrophe goes before what could start a formula."""
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) and kind_of(cell) not in _HARMLESS:
        return "'" + cell
    return cell
