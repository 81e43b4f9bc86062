"""Rows onto a regular grid: sorting, absent rows and repeated times."""

from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from ..._grid import SECOND, Grid, elapsed, find_grid, snap
from ..dataset import MAX_SAMPLES, Report, count, listing
from ..steps import UNITS, describe_step, parse_step
from .columns import Columns
from .stamps import Stamps


@dataclass(frozen=True)
class Timeline:
    """The grid point of each row, and the time of each grid point (None without a time column)."""

    positions: Array
    size: int
    step: float
    times: Array | None = None


def in_file_order(columns: Columns, step: str | None, report: Report) -> Timeline:
    """The rows as consecutive samples. Nothing else could mark a gap here, so an empty row does."""
    blank = columns.blank_lines
    report.notes.append("no time column: the rows are consecutive samples")
    if len(blank):
        report.warnings.append(
            f"took {count(len(blank), 'empty row')} (the first is line {blank[0]}) for missing samples, "
            "as no column gives the time"
        )
    positions = np.arange(len(columns.lines)) + np.searchsorted(blank, columns.lines)
    return Timeline(positions, len(positions) + len(blank), parse_step(step)[0] if step else 1.0)


def on_grid(columns: Columns, stamps: Stamps, step: str | None, report: Report) -> Timeline:
    """The rows at their places on the grid that their stamps lie on, or on the grid of the user's step."""
    distinct, first_rows, inverse = np.unique(stamps.values, return_index=True, return_inverse=True)
    if len(distinct) < 2:
        raise ValueError(f"column {listing(stamps.names)} holds one time only; pass --time NAME or --time none")

    def where(index: int) -> str:
        row = first_rows[index]
        return f"line {columns.lines[row]}: {' '.join(columns.cells[name][row] for name in stamps.names)!r}"

    timed = distinct.dtype.kind in "mM"
    if step is None:
        grid = find_grid(distinct)
    else:
        length, has_unit = parse_step(step)
        if has_unit != timed:
            example = "with a unit, such as 10min" if timed else "as a plain number, in the time column's unit"
            raise ValueError(f"give --step {example}")
        grid = snap(distinct, length)
    spacing = describe_step(grid.step, timed, grid.months)
    if fault := _size_fault(grid, trusted=step is not None):
        raise ValueError(f"{where(fault[0])} {fault[1]} at a step of {spacing}; correct it, or pass --step")
    if step is None and len(grid.strays):
        raise ValueError(
            f"{where(grid.strays[0])} is off the regular grid (usual step {spacing}, "
            f"{count(len(grid.strays), 'such row')}); pass --step to move rows to the nearest grid point, "
            "or --time none to take them as consecutive"
        )

    positions = grid.positions.astype(np.int64)
    size = int(positions[-1]) + 1
    report.notes.append(f"time from {listing(stamps.names)}, step {spacing}")
    if (np.diff(inverse) < 0).any():
        report.notes.append("sorted the rows by time")
    if absent := int(np.maximum(np.diff(positions) - 1, 0).sum()):
        report.notes.append(f"added {count(absent, 'absent row')}")
    if grid.offsets.max() > 0.01:
        report.notes.append(f"time stamps are up to {grid.offsets.max():.0%} of a step off the grid")
    return Timeline(positions[inverse], size, grid.step, _grid_times(distinct, grid, keep_stamps=step is None))


def _size_fault(grid: Grid, trusted: bool) -> tuple[int, str] | None:
    """The stamp that makes the grid absurdly long, as a mistyped year does, and what is wrong with it."""
    jumps, size = np.diff(grid.positions), grid.positions[-1] + 1
    before = int(np.argmax(jumps))
    earlier, later = before + 1, len(jumps) - before
    culprit = before if earlier < later else before + 1
    if size > MAX_SAMPLES:
        return culprit, f"makes a grid of {size:,.0f} samples (the limit is {MAX_SAMPLES:,})"
    if not trusted and jumps[before] > max(100, size / 2) and min(earlier, later) <= 1 + len(jumps) // 500:
        return culprit, f"lies {jumps[before]:,.0f} samples away from the other rows"
    return None


def _grid_times(stamps: Array, grid: Grid, keep_stamps: bool) -> Array:
    """The time of every grid point: a row's own stamp, or one as finely written as those."""
    points = np.arange(int(grid.positions[-1]) + 1)
    since = np.interp(points, grid.positions, elapsed(stamps)) if keep_stamps else grid.step * points
    if grid.months:
        times = _monthly_times(stamps, points * grid.months)
    elif stamps.dtype.kind in "mM":
        written = np.rint(1e6 * np.append(elapsed(stamps), [] if keep_stamps else grid.step))
        tick = next(ticks for unit in UNITS.values() if not (written % (ticks := round(1e6 * unit))).any())
        times = stamps[0] + (np.rint(1e6 * since / tick) * tick).astype("timedelta64[us]")
    elif stamps.dtype.kind == "i" and (keep_stamps or grid.step.is_integer()):
        times = stamps[0] + np.rint(since).astype(np.int64)
    else:
        times = np.round(stamps[0] + since, 6 - int(np.floor(np.log10(grid.step))))
    if keep_stamps:
        times[grid.positions.astype(np.int64)] = stamps
    return times


def _monthly_times(stamps: Array, months_on: Array) -> Array:
    """The usual day of the month, or the last where the month is shorter or the stamps are month ends."""
    months, day = stamps.astype("datetime64[M]"), 86400 * SECOND
    into = np.sort(stamps - months)
    at_ends = ((stamps + day).astype("datetime64[M]") > months).all()
    usual = into[-1] % day + 30 * day if at_ends else into[len(into) // 2]
    starts = months[0] + months_on.astype("timedelta64[M]")
    last_days = (starts + np.timedelta64(1, "M")).astype(stamps.dtype) - day + usual % day
    return np.minimum(starts + usual, last_days)
