"""Named columns to a data set: the signals' samples on the grid, and the layout for the output."""

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import Dataset, Index, Layout, ReadOptions, Report, listing
from .columns import Columns
from .groups import Spans, find_groups
from .numbers import NumberReader
from .placing import Placer
from .roles import choose_signals, pair_up
from .stamps import find_stamps
from .timeline import find_timeline, for_groups


def read_table(columns: Columns, options: ReadOptions, report: Report, kind: str = "table") -> Dataset:
    """The signals in a table, with absent rows as gaps."""
    if options.duplicates not in (None, "first", "last", "mean"):
        raise ValueError("--duplicates must be first, last or mean")
    reader = NumberReader(columns, options, report)
    groups = find_groups(columns, options)
    stamps = find_stamps(reader, groups, report)
    samples, codes = choose_signals(reader, stamps, groups, report)
    valued = np.logical_or.reduce([~np.isnan(values) for values in samples.values.values()])
    spans: Spans = {"": slice(None)}
    if groups.names:
        timeline, spans = for_groups(columns, stamps, groups, valued, options, report)
    else:
        timeline = find_timeline(columns, stamps, valued, options, report)
    placer = Placer(reader, stamps, groups, timeline)
    placed = {name: placer.samples(name, values, name in codes) for name, values in samples.values.items()}
    pairs = pair_up(list(placed), bool(options.imag), report)
    dataset, roles = _signals(kind, placed, pairs, spans, codes, report)

    time_names = stamps.names if stamps else []
    passing = [name for name in columns.cells if name not in roles and time_names != [name]]
    report.notes.append(f"signal in {listing(roles)}" + (f", for each of {listing(spans)}" if groups.names else ""))
    if others := [name for name in passing if name not in (*time_names, *groups.names)]:
        report.notes.append(f"carried over {listing(others)}")
    carried = placer.carried(passing)
    for name in groups.names:  # An added row belongs to its group too.
        carried[name] = _in_every_row(carried[name], spans)
    flagged = {name: np.where(mask, columns.cells[name], "") for name, mask in samples.flagged.items() if name in roles}
    dataset.table = Layout(
        time_names[0] if len(time_names) == 1 else "datetime" if stamps else None,
        stamps.as_written(timeline.times) if stamps and timeline.times is not None else None,
        stamps.zone if stamps else None,
        {name: roles.get(name) or carried[name] for name in columns.cells if name in roles or name in carried},
        {name: placer.text(cells) for name, cells in flagged.items()},
        placer.rows,
    )
    dataset.dt, dataset.seconds, dataset.times = timeline.step, timeline.seconds, timeline.times
    if timeline.seconds and not groups.names and (timeline.times is None or timeline.times.dtype.kind not in "mM"):
        dataset.times = timeline.step * np.arange(timeline.size)
    return dataset


def _signals(
    kind: str, placed: dict[str, Array], pairs: list[list[str]], spans: Spans, codes: set[str], report: Report
) -> tuple[Dataset, dict[str, tuple[Index, str]]]:
    """A signal for each column or pair of columns in each group, and where in those each column is."""
    signals = [placed[pair[0]] + 1j * placed[pair[1]] if pair[1:] else placed[pair[0]] for pair in pairs]
    for signal, pair in zip(signals, pairs, strict=True):
        signal.real = placed[pair[0]].real  # A NaN in one part must not erase the other.
    several = len(pairs) > 1
    dataset = Dataset(kind, np.stack(signals, axis=1) if several else signals[0], {}, report)
    roles: dict[str, tuple[Index, str]] = {}
    for number, pair in enumerate(pairs):
        column = (number,) if several else ()
        for name, part in zip(pair, ("real", "imag") if pair[1:] else ("",), strict=True):
            roles[name] = (slice(None), *column), part
        for group, span in spans.items():
            name = "+".join(pair)
            if group:
                name = f"{group}/{name}" if several else group
                if np.isnan(signals[number][span]).all():
                    report.warnings.append(f"{name!r} has no values (left as it is)")
                    continue
            dataset.parts[name] = (span, *column)
            if pair[0] in codes:
                dataset.codes.add(name)
    return dataset, roles


def _in_every_row(column: Array, spans: Spans) -> Array:
    for span in spans.values():
        cells = pd.Series(column[span])
        column[span] = next(iter(cells[cells.notna() & (cells != "")]), column[span][0])
    return column
