"""Rows onto a regular grid: sorting, absent rows and repeated times."""

from dataclasses import dataclass, replace

import numpy as np

from ..._checks import Array, Mask
from ..._grid import SECOND, TOLERANCE, Grid, elapsed, find_grid, snap
from ..dataset import MAX_SAMPLES, ReadOptions, Report, count, listing
from ..steps import UNITS, describe_step, parse_step
from .clocks import to_utc
from .columns import Columns
from .groups import Groups, Spans, are_interleaved
from .irregular import Diagnosis
from .stamps import Stamps
from .weekdays import Week, working_week

_ROUNDING = 0.01  # In steps. Stamps this near their grid points are on them.
_PADDING = 100  # The absent rows that may lie between the values and an empty row that still extends the grid.


@dataclass(frozen=True)
class Timeline:
    """The grid point of each row (-1 if it is left out), and the time of each grid point if a column gives it."""

    positions: Array
    size: int
    step: float
    seconds: bool
    times: Array | None = None


def find_timeline(
    columns: Columns, stamps: Stamps | None, valued: Mask, options: ReadOptions, report: Report
) -> Timeline:
    """The grid of one signal's rows. `valued` are those with a value in any signal."""
    if stamps is None:
        return _in_file_order(columns, options.step, report)
    return _on_grid(columns, stamps, valued, options, report)


def for_groups(
    columns: Columns, stamps: Stamps | None, groups: Groups, valued: Mask, options: ReadOptions, report: Report
) -> tuple[Timeline, Spans]:
    """All the rows of a long table's output, and among them those of each group, which has a grid of its own."""
    positions, lines, size, reports = np.full(len(valued), -1), [], 0, {}
    for label, rows in groups.rows.items():
        part, reports[label] = replace(columns.take(rows), blank_lines=columns.blank_lines[:0]), Report()
        own = stamps and replace(stamps, values=stamps.values[rows])
        line = find_timeline(part, own, valued[rows], options, reports[label])
        positions[rows] = np.where(line.positions < 0, -1, line.positions + size)
        lines.append(line)
        if (size := size + line.size) > MAX_SAMPLES:
            raise ValueError(f"the groups make more than {MAX_SAMPLES:,} samples; split the file")
    report.absorb(reports)

    times = np.concatenate([line.times for line in lines if line.times is not None]) if stamps else None
    order = np.arange(size)
    if are_interleaved(groups):  # They stay so.
        order = np.argsort(
            np.concatenate([np.arange(n.size) for n in lines]) if times is None else times, kind="stable"
        )
    place = np.argsort(order)
    spans: Spans = dict(zip(groups.rows, np.split(place, np.cumsum([line.size for line in lines])[:-1]), strict=True))
    steps = [line for line in lines if line.size > 1] or lines
    shared = np.allclose([line.step for line in steps], steps[0].step, rtol=1e-3, atol=0)
    step, seconds = (steps[0].step, steps[0].seconds) if shared else (1.0, False)
    positions = np.where(positions < 0, -1, place[positions])
    return Timeline(positions, size, step, seconds, None if times is None else times[order]), spans


def _in_file_order(columns: Columns, step: str | None, report: Report) -> Timeline:
    """The rows as consecutive samples. Nothing else could mark a gap here, so an empty row does."""
    blank = columns.blank_lines
    report.notes.append("no time column: the rows are consecutive samples")
    if len(blank):
        report.warnings.append(
            f"took {count(len(blank), 'empty row')} (the first is line {blank[0]}) for missing samples, "
            "as no column gives the time"
        )
    positions = np.arange(len(columns.lines)) + np.searchsorted(blank, columns.lines)
    length, seconds = parse_step(step) if step else _declared_step(columns, report) or (1.0, False)
    return Timeline(positions, len(positions) + len(blank), length, seconds)


def _on_grid(columns: Columns, stamps: Stamps, valued: Mask, options: ReadOptions, report: Report) -> Timeline:
    """The rows at their places on the grid that their stamps lie on, or on the grid of the user's step.

    A row that is not `valued` is kept if it fits the others' grid. It has no say in that grid.
    """
    times = to_utc(stamps.values, stamps.local) if stamps.local else stamps.values
    exists = ~np.isnat(times) if stamps.local else np.ones(len(times), dtype=bool)
    if (valued & ~exists).any():
        place = columns.where(stamps.names, int(np.argmax(valued & ~exists)))
        raise ValueError(f"--timezone {stamps.local}: the clocks there skip {place}")
    kept = exists if valued[exists].all() else exists & _fitting(times, valued, exists)
    distinct, first_rows, inverse = np.unique(times[kept], return_index=True, return_inverse=True)
    if len(distinct) < 2 and not options.group:
        raise ValueError(f"column {listing(stamps.names)} holds one time only; pass --time NAME or --time none")
    if len(distinct) < 2:
        return Timeline(np.where(kept, 0, -1), 1, np.nan, False, distinct)

    seconds = distinct.dtype.kind in "mM"
    week = working_week(distinct) if options.step is None else None
    axis = week.squeezed(distinct) if week else distinct
    grid = find_grid(axis) if options.step is None else snap(axis, _given_step(options.step, stamps))
    diagnosis = Diagnosis(columns, stamps, np.flatnonzero(kept)[first_rows], axis, grid)
    diagnosis.check_size(trusted=options.step is not None)
    if options.step is None:
        report.warnings += diagnosis.check_regularity()

    points = grid.positions.astype(np.int64)
    positions = np.full(len(times), -1)
    positions[kept] = points[inverse]
    report.notes.append(f"time from {listing(stamps.names)}, step {describe_step(grid.step, seconds, grid.months)}")
    if week:
        report.notes.append(f"no row is on a {week}, so the grid leaves those days out (--step puts them in)")
    if (np.diff(inverse) < 0).any():
        report.notes.append("sorted the rows by time")
    if absent := int(np.maximum(np.diff(points) - 1, 0).sum()):
        report.notes.append(f"added {count(absent, 'absent row')}")
    if grid.offsets.max() > _ROUNDING:
        report.notes.append(f"time stamps are up to {grid.offsets.max():.0%} of a step off the grid")
    if not kept.all():
        report.warnings.append(
            f"left out {count(int((~kept).sum()), 'row')} off the grid and with no value of a signal "
            f"(the first is {columns.noun} {columns.lines[np.argmin(kept)]})"
        )
    declared = stamps.counts_samples and grid.step == 1 and options.step is None and _declared_step(columns, report)
    grid_times = _grid_times(axis, grid, week, keep_stamps=options.step is None)
    return Timeline(positions, len(grid_times), *(declared or (grid.step, seconds)), grid_times)


def _declared_step(columns: Columns, report: Report) -> tuple[float, bool] | None:
    if (step := columns.declared.step) is None:
        return None
    report.notes.append(f"the file declares a step of {describe_step(step, columns.declared.seconds)}")
    return step, columns.declared.seconds


def _given_step(step: str, stamps: Stamps) -> float:
    length, has_unit = parse_step(step)
    if stamps.epoch:
        return length if has_unit else length * stamps.epoch
    if has_unit != (stamps.values.dtype.kind in "mM"):
        example = "as a plain number, in the time column's unit" if has_unit else "with a unit, such as 10min"
        raise ValueError(f"give --step {example}")
    return length


def _fitting(times: Array, valued: Mask, exists: Mask) -> Mask:
    """The rows with a value, and the empty ones that are gaps among them and not a logger's events."""
    own, every = np.unique(times[valued]), np.unique(times[exists])
    if len(own) < 2 or len(own) == len(every):
        return exists
    whole = find_grid(every)
    if whole.positions[-1] + 1 == len(every) and whole.offsets.max() <= _ROUNDING:
        return exists
    grid = find_grid(own)
    jitter = min(TOLERANCE, _ROUNDING + 2 * np.quantile(grid.offsets, 0.99))
    # The empty rows belong if, with them, the stamps are as regular as before and the grid hardly has more holes.
    finer = grid.step / whole.step
    holes, more_holes = grid.positions[-1] + 1 - len(own), whole.positions[-1] + 1 - len(every)
    allowance = len(every) - len(own) + (_PADDING if finer < 1.5 else 0)
    if not len(whole.strays) and whole.offsets.max() <= jitter and more_holes <= finer * holes + allowance:
        return exists
    since = elapsed(np.append(own[:1], times))[1:]
    places = np.interp(since, elapsed(own), grid.positions)
    beyond = (since - np.clip(since, 0, elapsed(own)[-1])) / grid.step
    points = np.rint(places + beyond)
    taken = np.isin(points, grid.positions) & ~np.isin(times, own)
    return valued | ((abs(places + beyond - points) <= jitter) & ~taken & (abs(beyond) <= _PADDING))


def _grid_times(stamps: Array, grid: Grid, week: Week | None, keep_stamps: bool) -> Array:
    """The time of every grid point: a row's own stamp, or one as finely written as those."""
    points = np.arange(int(grid.positions[-1]) + 1)
    since = np.interp(points, grid.positions, elapsed(stamps)) if keep_stamps else grid.step * points
    if grid.months:
        times = _monthly_times(stamps, points * grid.months)
    elif stamps.dtype.kind in "mM":
        written = np.rint(1e6 * np.append(elapsed(stamps), [] if keep_stamps else grid.step)).astype(np.int64)
        tick = next(ticks for unit in UNITS.values() if not (written % (ticks := round(1e6 * unit))).any())
        times = stamps[0] + (np.rint(1e6 * since / tick) * tick).astype("timedelta64[us]")
    elif stamps.dtype.kind == "i" and (keep_stamps or grid.step.is_integer()):
        times = stamps[0] + np.rint(since).astype(np.int64)
    else:
        times = np.round(stamps[0] + since, 6 - int(np.floor(np.log10(grid.step))))
    if keep_stamps:
        times[grid.positions.astype(np.int64)] = stamps
    return week.stretched(times) if week else times


def _monthly_times(stamps: Array, months_on: Array) -> Array:
    """The usual day of the month, or the last where the month is shorter or the stamps are month ends."""
    months, day = stamps.astype("datetime64[M]"), 86400 * SECOND
    into = np.sort(stamps - months)
    at_ends = ((stamps + day).astype("datetime64[M]") > months).all()
    usual = into[-1] % day + 30 * day if at_ends else into[len(into) // 2]
    starts = months[0] + months_on.astype("timedelta64[M]")
    last_days = (starts + np.timedelta64(1, "M")).astype(stamps.dtype) - day + usual % day
    return np.minimum(starts + usual, last_days)
