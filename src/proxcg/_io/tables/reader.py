"""Named columns to a data set: the signals' samples on the grid, and the layout for the output."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._checks import Array, Mask
from ..dataset import MAX_SAMPLES, Dataset, Index, Layout, ReadOptions, Report, listing
from . import groups as long_tables
from .columns import Columns
from .groups import Groups, find_groups
from .numbers import NumberReader
from .placing import Placer
from .roles import choose_signals, pair_up
from .stamps import Stamps, find_stamps
from .timeline import Timeline, in_file_order, on_grid


def read_table(columns: Columns, options: ReadOptions, report: Report, kind: str = "table") -> Dataset:
    """The signals in a table, with absent rows as gaps."""
    if options.duplicates not in (None, "first", "last", "mean"):
        raise ValueError("--duplicates must be first, last or mean")
    reader = NumberReader(columns, options, report)
    groups = find_groups(columns, options)
    stamps = find_stamps(reader, groups, report)
    samples, codes = choose_signals(reader, stamps, groups, report)
    valued = np.logical_or.reduce([~np.isnan(values) for values in samples.values.values()])
    timeline, spans = _timeline(columns, stamps, groups, valued, options, report)
    placer = Placer(columns, stamps, groups, timeline, options.duplicates, report)
    placed = {name: placer.samples(name, values, name in codes) for name, values in samples.values.items()}

    pairs = pair_up(list(placed), bool(options.imag), report)
    signals = [placed[pair[0]] + 1j * placed[pair[1]] if pair[1:] else placed[pair[0]] for pair in pairs]
    roles: dict[str, tuple[Index, str]] = {}
    parts: dict[str, Index] = {}
    fixed = set()
    for number, (signal, pair) in enumerate(zip(signals, pairs, strict=True)):
        signal.real = placed[pair[0]].real  # A NaN in one part must not erase the other.
        column = (number,) if pairs[1:] else ()
        for name, part in zip(pair, ("real", "imag") if pair[1:] else ("",), strict=True):
            roles[name] = (slice(None), *column), part
        for label, span in spans.items():
            name = "/".join([label] * bool(label) + ["+".join(pair)] * bool(pairs[1:] or not label))
            if label and np.isnan(signal[span]).all():
                report.warnings.append(f"{name!r} has no values (left as it is)")
                continue
            parts[name] = (span, *column)
            fixed |= {name} if pair[0] in codes else set()

    time_names = stamps.names if stamps else []
    passing = [name for name in columns.cells if name not in roles and time_names != [name]]
    report.notes.append(f"signal in {listing(roles)}" + f", for each of {listing(spans)}" * bool(groups.names))
    if others := [name for name in passing if name not in (*time_names, *groups.names)]:
        report.notes.append(f"carried over {listing(others)}")
    carried = placer.carried(passing, reader)
    for name in groups.names:  # An added row belongs to its group too.
        carried[name] = _in_every_row(carried[name], spans)
    flagged = {name: np.where(mask, columns.cells[name], "") for name, mask in samples.flagged.items() if name in roles}
    layout = Layout(
        time_names[0] if len(time_names) == 1 else "datetime" if stamps else None,
        stamps.as_written(timeline.times) if stamps and timeline.times is not None else None,
        stamps.zone if stamps else None,
        {name: roles.get(name) or carried[name] for name in columns.cells if name in roles or name in carried},
        {name: placer.text(cells) for name, cells in flagged.items()},
        placer.rows,
    )
    measured, times = np.stack(signals, axis=1) if pairs[1:] else signals[0], timeline.times
    if timeline.seconds and not groups.names and (times is None or times.dtype.kind not in "mM"):
        times = timeline.step * np.arange(timeline.size)
    return Dataset(
        kind,
        measured,
        parts,
        report,
        dt=timeline.step,
        seconds=timeline.seconds,
        times=times,
        table=layout,
        codes=fixed,
    )


def _timeline(
    columns: Columns, stamps: Stamps | None, groups: Groups, valued: Mask, options: ReadOptions, report: Report
) -> tuple[Timeline, dict[str, Array | slice]]:
    """All the rows of the output, and among them those of each group, which has a grid of its own."""
    if not groups.names:
        timeline = on_grid(columns, stamps, valued, options, report) if stamps else None
        return timeline or in_file_order(columns, options.step, report), {"": slice(None)}
    positions, lines, size, reports = np.full(len(valued), -1), [], 0, {}
    for label, rows in groups.rows.items():
        part, reports[label] = replace(columns.take(rows), blank_lines=columns.blank_lines[:0]), Report()
        if stamps:
            line = on_grid(part, replace(stamps, values=stamps.values[rows]), valued[rows], options, reports[label])
        else:
            line = in_file_order(part, options.step, reports[label])
        positions[rows] = np.where(line.positions < 0, -1, line.positions + size)
        lines.append(line)
        if (size := size + line.size) > MAX_SAMPLES:
            raise ValueError(f"the groups make more than {MAX_SAMPLES:,} samples; split the file")
    report.absorb(reports)

    times = np.concatenate([line.times for line in lines]) if stamps else None
    order = np.arange(size)
    if long_tables.are_interleaved(groups):  # They stay so.
        order = np.argsort(
            np.concatenate([np.arange(n.size) for n in lines]) if times is None else times, kind="stable"
        )
    place = np.argsort(order)
    spans = dict(zip(groups.rows, np.split(place, np.cumsum([line.size for line in lines])[:-1]), strict=True))
    steps = [line for line in lines if line.size > 1] or lines
    shared = np.allclose([line.step for line in steps], steps[0].step, rtol=1e-3, atol=0)
    step, seconds = (steps[0].step, steps[0].seconds) if shared else (1.0, False)
    positions = np.where(positions < 0, -1, place[positions])
    return Timeline(positions, size, step, seconds, None if times is None else times[order]), dict(spans)


def _in_every_row(column: Array, spans: dict[str, Array | slice]) -> Array:
    for span in spans.values():
        cells = pd.Series(column[span])
        column[span] = next(iter(cells[cells.notna() & (cells != "")]), column[span][0])
    return column
