"""A table to a data set: which columns are signals, and their samples on the grid."""

import re

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import Dataset, Index, Layout, ReadOptions, Report, count, listing
from .cells import Kind
from .columns import Columns, bare
from .header import find_columns
from .numbers import NumberReader
from .rows import Rows
from .stamps import find_stamps
from .timeline import Timeline, in_file_order, on_grid

_LABEL = re.compile(
    r"(?:.*[\W_])?(?:flags?|qc|quality|status|id|station|lat|latitude|lon|longitude)"
    r"|index|record|notes?|comments?|remarks?|year|month|day|hour|minute|date|time|timestamp|decimal[ _]?(?:date|year)"
)
_WITH_UNIT = re.compile(r"[$€£¥]?[+-]?\d[\d,]*[.,]\d+ ?\D{0,6}")
_REAL_PART = re.compile(r"(?<![a-z])(?:real|re|i)(?![a-z])")
_IMAGINARY_PART = {"real": ("imag", "imaginary"), "re": ("im",), "i": ("q",)}


def read_table(rows: Rows, options: ReadOptions, report: Report) -> Dataset:
    """The signals in a table, with absent rows as gaps."""
    if options.duplicates not in (None, "first", "last", "mean"):
        raise ValueError("--duplicates must be first, last or mean")
    columns = find_columns(rows, options, report)
    reader = NumberReader(columns, rows.delimiter, options, report)
    stamps = find_stamps(columns, reader, options, report)
    if stamps:
        timeline = on_grid(columns, stamps, options.step, report)
    else:
        timeline = in_file_order(columns, options.step, report)
    time_names = stamps.names if stamps else []
    values = _read_values(columns, reader, [name for name in columns.cells if name not in time_names], options, report)
    placed = {name: _place(values[name], name, columns, timeline, options.duplicates) for name in values}
    if repeats := len(timeline.positions) - int(np.count_nonzero(np.bincount(timeline.positions))):
        rule = f" (--duplicates {options.duplicates})" if options.duplicates else ""
        report.notes.append(f"merged {count(repeats, 'row')} with a repeated time{rule}")

    groups = _signal_columns(list(placed), options, report)
    signals = [placed[group[0]] + 1j * placed[group[1]] if group[1:] else placed[group[0]] for group in groups]
    for signal, group in zip(signals, groups, strict=True):
        signal.real = placed[group[0]].real  # A NaN in one part must not erase the other.
    indices: list[Index] = [(slice(None), k) for k in range(len(groups))] if groups[1:] else [(slice(None),)]
    roles = {
        name: (index, part)
        for group, index in zip(groups, indices, strict=True)
        for name, part in zip(group, ("real", "imag") if group[1:] else ("",), strict=True)
    }

    time = time_names[0] if len(time_names) == 1 else "datetime" if stamps else None
    passing = [name for name in columns.cells if name not in roles and time_names != [name]]
    report.notes.append(f"signal in {listing(roles)}")
    if others := [name for name in passing if name not in time_names]:
        report.notes.append(f"carried over {listing(others)}")
    texts = {name: _place_text(reader.with_decimal_points(name), timeline) for name in passing}
    ordered = {name: roles.get(name) or texts[name] for name in columns.cells if name in roles or name in texts}
    return Dataset(
        "table",
        np.stack(signals, axis=1) if groups[1:] else signals[0],
        {"+".join(group): index for group, index in zip(groups, indices, strict=True)},
        report,
        dt=timeline.step,
        seconds=bool(stamps and stamps.values.dtype.kind in "mM"),
        times=timeline.times,
        table=Layout(time, timeline.times, stamps.zone if stamps else None, ordered),
    )


def _read_values(
    columns: Columns, reader: NumberReader, free: list[str], options: ReadOptions, report: Report
) -> dict[str, Array]:
    """The numbers in the columns to work on. One that cannot be read does not cost the others."""
    values, faults = {}, []
    for name in _choose(columns, free, options):
        try:
            numbers = reader.values(name)
        except ValueError as fault:
            faults.append(str(fault))
            continue
        if np.isnan(numbers).all():
            faults.append(f"column {name!r} has no values")
        else:
            values[name] = numbers
    if not values or (faults and options.imag):
        raise ValueError(faults[0])
    report.warnings += [f"{fault} (the column is left as it is)" for fault in faults]
    return values


def _choose(columns: Columns, free: list[str], options: ReadOptions) -> list[str]:
    """The columns that the user named, or else those that hold measurements."""
    everything = options.column == ("all",) and "all" not in columns.cells
    if options.imag and (everything or len(options.column) != 1):
        raise ValueError("--imag needs exactly one --column, for the real part")
    if options.column and not everything:
        names = [columns.find(name, "--column") for name in options.column]
        names += [columns.find(options.imag, "--imag")] if options.imag else []
        if clash := [name for name in names if name not in free or (options.imag and names.count(name) > 1)]:
            raise ValueError(f"column {clash[0]!r} is named for two purposes")
        return list(dict.fromkeys(names))
    numeric = [name for name in free if columns.kinds[name] is Kind.NUMBER]
    if not numeric:
        # Reading the likeliest column gives a message that shows what is wrong with it.
        numeric = sorted(free, key=lambda name: not re.search(r"\d", "".join(columns.cells[name][:50])))[:1]
    if not numeric:
        raise ValueError(
            f"the table has only the time, {listing(columns.cells)}; pass --time none if that is the signal"
        )
    if len(numeric) > 1 and not columns.named and not everything:
        numbers = ", ".join(f"{name.removeprefix('column')} ({columns.cells[name][0]})" for name in numeric[:12])
        raise ValueError(
            f"the table has no header, and columns {numbers} could each be the signal; "
            "pass --column NUMBER, or --column all"
        )
    measured = numeric if everything else [name for name in numeric if not _is_label(name, columns)] or numeric
    # Columns that were surely meant as signals are tried too, so that their fault is reported.
    return measured + [name for name in free if name not in measured and _is_spoilt(name, columns)]


def _is_label(name: str, columns: Columns) -> bool:
    """Whether a numeric column only describes the rows: by its name, or as a constant or a row number."""
    cells = columns.cells[name]
    numbering = all(cell == str(number) for number, cell in enumerate(cells, int(cells[0] == "1")))
    return bool(_LABEL.fullmatch(bare(name)) or numbering or (cells == cells[0]).all())


def _is_spoilt(name: str, columns: Columns) -> bool:
    """Whether a column has a name but no values, or numbers with a unit beside them."""
    if columns.kinds[name] is Kind.MISSING:
        return not re.fullmatch(r"column\d+", name) and not _LABEL.fullmatch(bare(name))
    first = [cell for cell in columns.cells[name][:20] if cell]
    return columns.kinds[name] is Kind.TEXT and bool(first) and all(map(_WITH_UNIT.fullmatch, first))


def _signal_columns(names: list[str], options: ReadOptions, report: Report) -> list[list[str]]:
    """The one column of each signal, or its two if they are named as real and imaginary part."""
    pairs = {names[0]: names[1]} if options.imag else {}
    for name in [] if options.imag else names:
        if part := _REAL_PART.search(lower := name.lower()):
            wanted = [lower[: part.start()] + word + lower[part.end() :] for word in _IMAGINARY_PART[part[0]]]
            pairs.update((name, other) for other in names if other.lower() in wanted)
    report.notes += [f"{real!r} and {imag!r} are one complex signal" for real, imag in pairs.items()]
    return [[name, pairs[name]] if name in pairs else [name] for name in names if name not in pairs.values()]


def _place(values: Array, name: str, columns: Columns, timeline: Timeline, rule: str | None) -> Array:
    """A column on the grid. Rows that share a time must agree, unless there is a rule for them."""
    placed = np.full(timeline.size, np.nan, dtype=values.dtype)
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[::-1] if rule == "last" else rows
    points, firsts, inverse = np.unique(timeline.positions[rows], return_index=True, return_inverse=True)
    placed[points] = values[rows[firsts]]
    conflicts = np.flatnonzero(placed[points[inverse]] != values[rows])
    if len(conflicts) and rule is None:
        one, other = rows[firsts[inverse[conflicts[0]]]], rows[conflicts[0]]
        dated = timeline.times is not None and timeline.times.dtype.kind == "M"
        raise ValueError(
            f"lines {columns.lines[one]} and {columns.lines[other]} are duplicates in time with different values "
            f"of {name!r}; pass --duplicates first, last or mean, or --time none to take the rows as consecutive"
            + (", or --timezone if the clocks went back" if dated else "")
        )
    if len(conflicts) and rule == "mean":
        sums = np.zeros(len(points), dtype=values.dtype)
        np.add.at(sums, inverse, values[rows])
        placed[points] = sums / np.bincount(inverse)
    return placed


def _place_text(cells: Array, timeline: Timeline) -> Array:
    """A column of text on the grid. Rows that share a time keep all their different texts."""
    placed = np.full(timeline.size, "", dtype=object)
    placed[timeline.positions] = cells
    shared = np.bincount(timeline.positions)[timeline.positions] > 1
    for point, texts in pd.Series(cells[shared], dtype=object).groupby(timeline.positions[shared]):
        placed[point] = " | ".join(dict.fromkeys(filter(None, texts)))
    return placed
