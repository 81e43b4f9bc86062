"""The cells of a column at their grid points, where several rows may meet."""

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import count
from . import groups as long_tables
from .clocks import autumn_zone
from .groups import Groups
from .numbers import NumberReader
from .stamps import Stamps
from .timeline import Timeline


class Placer:
    """Puts the columns of one table on its grid. `rows` has a row of the table for each point, or -1."""

    def __init__(self, reader: NumberReader, stamps: Stamps | None, groups: Groups, timeline: Timeline) -> None:
        report, rule = reader.report, reader.options.duplicates
        self._reader, self._columns, self._rule = reader, reader.columns, rule
        self._stamps, self._groups, self._timeline = stamps, groups, timeline
        kept = np.flatnonzero(timeline.positions >= 0)
        points, backwards = timeline.positions[kept], slice(None, None, 1 if rule == "last" else -1)
        self.rows = np.full(timeline.size, -1)
        self.rows[points[backwards]] = kept[backwards]
        self._shared = kept[np.bincount(points)[points] > 1]
        if repeats := len(kept) - int(np.count_nonzero(self.rows >= 0)):
            how = f" (--duplicates {rule})" if rule else ""
            report.notes.append(f"merged {count(repeats, 'row')} with a repeated time{how}")
            if rule and (names := self._telling_apart()):
                report.warnings.append(f"--duplicates merged rows that differ; {long_tables.advice(names)}")

    def samples(self, name: str, values: Array, codes: bool) -> Array:
        """A column of numbers. Rows that share a time must agree, unless there is a rule. Codes have no mean."""
        placed, positions = np.append(values, np.nan)[self.rows], self._timeline.positions
        rows = self._shared[~np.isnan(values[self._shared])][:: -1 if self._rule == "last" else 1]
        points, firsts, inverse = np.unique(positions[rows], return_index=True, return_inverse=True)
        placed[points] = values[rows[firsts]]
        conflicts = np.flatnonzero(placed[points[inverse]] != values[rows])
        if len(conflicts) and self._rule is None:
            raise self._conflict(name, rows[firsts[inverse[conflicts[0]]]], rows[conflicts[0]])
        if len(conflicts) and self._rule == "mean" and not codes:
            sums = np.zeros(len(points), dtype=values.dtype)
            np.add.at(sums, inverse, values[rows])
            placed[points] = sums / np.bincount(inverse)
        return placed

    def carried(self, names: list[str]) -> dict[str, Array]:
        """The columns that only pass through: as they are written, or in a binary format's own types."""
        columns = self._columns
        if not columns.originals:
            cells = columns.cells | columns.as_written(names)
            return {name: self.text(self._reader.with_decimal_points(name, cells[name])) for name in names}
        originals = {name: columns.originals[name] for name in names}
        if self.rows.min() < 0:  # Gaps would turn these into floats.
            originals |= {name: v.convert_dtypes() for name, v in originals.items() if v.dtype.kind in "iub"}
        return {name: original.array.take(self.rows, allow_fill=True) for name, original in originals.items()}

    def text(self, cells: Array) -> Array:
        """A column of text. Rows that share a time keep all their different texts."""
        placed = np.append(cells.astype(object, copy=False), "")[self.rows]
        points = self._timeline.positions[self._shared]
        differing = np.isin(points, points[placed[points] != cells[self._shared]])
        for point, texts in pd.Series(cells[self._shared[differing]], dtype=object).groupby(points[differing]):
            placed[point] = " | ".join(dict.fromkeys(filter(None, texts)))
        return placed

    def _conflict(self, name: str, one: int, other: int) -> ValueError:
        columns, stamps = self._columns, self._stamps
        assert stamps  # Without them, each row has a point of its own.
        fault = (
            f"{columns.noun}s {columns.lines[one]} and {columns.lines[other]} are duplicates in time with different "
            f"values of {name!r}"
        )
        if names := self._telling_apart():
            return ValueError(f"{fault}; {long_tables.advice([*self._groups.names, *names])}")
        time = stamps.values[one]
        if time.dtype.kind == "M" and time == stamps.values[other] and not stamps.zone and (zone := autumn_zone(time)):
            return ValueError(f"{fault}, just when the clocks go back; pass --timezone {zone}, or your own zone")
        return ValueError(
            f"{fault}; pass --duplicates first, last or mean, or --time none to take the rows as consecutive"
        )

    def _telling_apart(self) -> list[str]:
        """The columns that would make this a long table. The user's step may merge rows that are no repeats."""
        assert self._stamps
        keys = pd.factorize(self._stamps.values)[0] * self._timeline.size + self._timeline.positions
        return long_tables.telling_apart(
            self._columns, [*self._stamps.names, *self._groups.names], pd.factorize(keys)[0]
        )
