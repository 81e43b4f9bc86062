"""A data set and its estimate as a table."""

import csv
from pathlib import Path

import numpy as np

from ..._checks import Array
from ..dataset import Dataset, Estimate, Layout, real_if_possible
from .cells import Kind, kind_of
from .excel import write_workbook

_ADDED = ("_filled", "_model", "_flag")


def write_table(path: Path, dataset: Dataset, estimate: Estimate) -> None:
    """Write the time, every column of the input, and beside each signal its fill, model and flag."""
    layout = dataset.table or _plain_layout(dataset)
    workbook = path.suffix.lower() == ".xlsx"
    columns = _columns(dataset, layout, estimate, workbook)
    if workbook:
        write_workbook(path, columns)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="," if path.suffix.lower() == ".csv" else "\t", lineterminator="\n")
        writer.writerow(map(_defused, columns))
        writer.writerows(zip(*map(_texts, columns.values()), strict=True))


def table_shape(dataset: Dataset) -> tuple[int, int] | None:
    """The rows and columns of the output, or None if the signals are not 1-D and equally long."""
    layout = dataset.table or _plain_layout(dataset)
    shapes = {dataset.measured[place[0]].shape for place in layout.columns.values() if isinstance(place, tuple)}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        return None
    return shape[0], 1 + sum(4 if isinstance(place, tuple) else 1 for place in layout.columns.values())


def _plain_layout(dataset: Dataset) -> Layout:
    """The layout for samples that came from no table."""
    time = "sample" if dataset.times is None else "time"
    if dataset.measured.ndim == 1:
        return Layout(time, None, {dataset.name: ((slice(None),), "")})
    if dataset.kind == "WAV":
        channels = range(dataset.measured.shape[1])
        return Layout(time, None, {f"channel{k + 1}": ((slice(None), k), "") for k in channels})
    return Layout(time, None, {name: (index, "") for name, index in dataset.parts.items()})


def _columns(dataset: Dataset, layout: Layout, estimate: Estimate, workbook: bool) -> dict[str, Array]:
    signals = [name for name, place in layout.columns.items() if isinstance(place, tuple)]
    reserved = {name + suffix for name in signals for suffix in _ADDED}
    flags = np.array(["ok", "outlier", "missing"], dtype=object)[np.where(dataset.missing, 2, estimate.outliers)]
    columns: dict[str, Array] = {}
    for name, place in layout.columns.items():
        label = name
        while label in reserved or (label != name and label in layout.columns):  # As in an earlier output.
            label += "_input"
        if not isinstance(place, tuple):
            columns[label] = place
            continue
        index, part = place
        arrays = (dataset.measured[index], estimate.filled[index], estimate.model[index])
        picked = [getattr(array, part) if part else real_if_possible(array) for array in arrays]
        columns |= dict(zip([label, *(name + suffix for suffix in _ADDED)], [*picked, flags[index]], strict=True))

    size = len(next(iter(columns.values())))
    time = layout.time or "sample"
    while time in columns:
        time += "_"
    times = np.arange(size) if dataset.times is None else _written_times(dataset.times, layout.zone, workbook)
    return {time: times} | columns


def _written_times(times: Array, zone: str | None, workbook: bool) -> Array:
    """Dates in ISO form, no finer than they need be, and durations as hours, minutes and seconds."""
    if times.dtype.kind == "m":
        minutes, seconds = np.divmod(times / np.timedelta64(1, "s"), 60)
        form = "09.6f" if (seconds % 1).any() else "02.0f"
        pairs = zip(minutes.astype(int).tolist(), seconds.tolist(), strict=True)
        return np.array([f"{m // 60:02}:{m % 60:02}:{s:{form}}" for m, s in pairs], dtype=object)
    if times.dtype.kind != "M":
        return times
    if zone:
        times = times + np.timedelta64(int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[4:])), "m")
    units = ("s", "ms", "us") if zone else ("D", "s", "ms", "us")
    times = next(coarse for unit in units if ((coarse := times.astype(f"datetime64[{unit}]")) == times).all())
    if workbook and not zone and times[0] >= np.datetime64("1900-03-01"):  # A sheet has no earlier dates.
        return times
    return np.array([text.replace("T", " ") + (zone or "") for text in times.astype(str).tolist()], dtype=object)


def _texts(column: Array) -> list[str]:
    if column.dtype.kind == "O":
        return [_defused(text) for text in column]
    if column.dtype.kind == "c":  # In brackets, lest a spreadsheet take -1+2j for a formula.
        return ["" if value != value else f"({value.real!r}{value.imag:+}j)" for value in column.tolist()]
    return ["" if value != value else repr(value) for value in column.tolist()]


def _defused(text: str) -> str:
    """Text that a spreadsheet will not run: an apostrophe goes before what could start a formula."""
    if text.startswith(("=", "+", "-", "@")) and kind_of(text) not in (Kind.NUMBER, Kind.MISSING):
        return "'" + text
    return text
