"""The rows of data as columns: numbers where pandas can be trusted with them, and text elsewhere."""

import re

import numpy as np
import pandas as pd

from ..._checks import Array, Mask
from .body import COMMENTS, Body, is_comment
from .cells import VALUES, Kind, kind_of, spread
from .rows import WORD


class Parser:
    """Reads one body. `decimal` is the mark of the columns that come out as numbers."""

    def __init__(self, body: Body, decimal: str | None) -> None:
        self.body, self.rows = body, body.rows
        numeric = (k for k, kind in enumerate(body.kinds) if kind is Kind.NUMBER)
        marks = {k: _plain_mark(body.sample[k], whole=k == body.key) for k in numeric}
        self.decimal = "," if (decimal == "," or "," in marks.values()) and self.rows.delimiter != "," else "."
        agreed = decimal in (None, self.decimal)
        self._dtypes = {
            k: float if mark else np.int64 for k, mark in marks.items() if agreed and mark in ("", self.decimal)
        }

    def read(self, start: int, stop: int, headings: list[int]) -> tuple[list[Array], Array, Array]:
        """The columns of the data, the row of each cell, and the blank rows. Comments and `headings` are left out."""
        rows = self.rows
        wanted = ~rows.empty
        wanted[:start] = wanted[stop:] = False
        repeats = [cells for row in headings if not self.body.holds(cells := rows[row])]
        for row in rows.starting_with([*COMMENTS, *(rows.source(row).lstrip(" \"'") for row in headings)]):
            wanted[row] &= not is_comment(cells := rows[row]) and cells not in repeats
        kept = np.flatnonzero(wanted)
        columns = self._columns(kept) if len(kept) else []
        blank = self._blank(columns, len(kept))
        if blank.all():
            raise ValueError("the file has no rows of data")
        marked, empty = kept[blank], start + np.flatnonzero(rows.empty[start:stop])
        if blank.any():
            columns, kept = [column[~blank] for column in columns], kept[~blank]
        if rows.delimiter == " ":
            self._align(columns, kept)
        return columns, kept, np.union1d(marked, empty)

    def _columns(self, kept: Array) -> list[Array]:
        """Numbers in the columns that prove to be as plain as their sample, and text in the others."""
        numeric = set(self._dtypes)
        columns = self.rows.columns(kept, numeric, self.decimal)
        clean = {k for k in numeric if k < len(columns) and columns[k].dtype == self._dtypes[k]}
        if self.body.key in clean and _is_empty(columns[self.body.key]).any():
            clean.remove(self.body.key)  # Its text tells a blank row from a gap.
        if self.rows.delimiter == " " and _is_empty(columns[: self.body.width][-1]).any():
            clean.clear()  # Short rows need their cells moved.
        return columns if clean == numeric else self.rows.columns(kept, clean, self.decimal)

    def _blank(self, columns: list[Array], size: int) -> Mask:
        """The rows that have no time and no value."""
        blank = _is_empty(columns[self.body.key]) if self.body.key < len(columns) else np.ones(size, dtype=bool)
        for column in columns:
            codes, distinct = pd.factorize(column[blank].astype(str).astype(object))
            blank[blank] = np.array([kind_of(cell) is Kind.MISSING for cell in distinct], dtype=bool)[codes]
        return blank

    def _without_remarks(self) -> list[Kind]:
        """The kinds of the columns up to the last one of values."""
        return self.body.kinds[: max(number for number, kind in enumerate(self.body.kinds, 1) if kind in VALUES)]

    def _align(self, columns: list[Array], kept: Array) -> None:
        """Put the empty cells of space-aligned rows back, by where the other cells stand on the line."""
        rows, width = self.rows, self.body.width
        if len(columns) < width or not (is_short := _is_empty(columns[width - 1])).any():
            return
        full = [rows.source(row) for row in spread(kept[~is_short]) if len(rows[row]) == width]
        if not full:
            return
        spans = np.array([[word.span() for word in WORD.finditer(line)] for line in full])
        starts, ends = spans[..., 0].min(axis=0), spans[..., 1].max(axis=0)
        aligned = (ends[:-1] <= starts[1:]).all() and any(re.search(r"\S  +\S|^ ", line) for line in full)
        for index in np.flatnonzero(is_short):
            cells, words = rows[kept[index]], WORD.finditer(rows.source(kept[index]))
            if len(cells) >= width:
                continue
            places = [np.flatnonzero((starts < word.end()) & (ends > word.start())).tolist() for word in words]
            if aligned and all(len(place) == 1 for place in places) and len({p[0] for p in places}) == len(places):
                found = {place[0]: cell for place, cell in zip(places, cells, strict=True)}
                for number in range(width):
                    columns[number][index] = found.get(number, "")
            elif Kind.NUMBER in self.body.kinds_of(cells)[1:] and self.body.kinds_of(cells) != self._without_remarks():
                raise ValueError(
                    f"line {rows.lines[kept[index]]} has {len(cells)} of {width} cells, and spaces do not show which "
                    "are empty; write NaN in those"
                )


def _is_empty(column: Array) -> Mask:
    return column == "" if column.dtype == object else np.isnan(column)


def _plain_mark(cells: Array, whole: bool) -> str | None:
    """The decimal mark of plain numbers that leave no doubt about it, or "" for `whole` ones if those will do."""
    written = [cell for cell in cells if kind_of(cell) is not Kind.MISSING]
    # Leading zeros must survive, and two-digit years may have them outside the sample.
    if (
        whole
        and any(len(cell) > 2 for cell in written)
        and all(re.fullmatch(r"0|-?[1-9]\d*", cell) for cell in written)
    ):
        return ""
    for mark in ".,":
        if all(re.fullmatch(rf"[+-]?\d*[{mark}]?\d*(?:[eE][+-]?\d+)?", cell) for cell in written) and any(
            mark in cell and not re.fullmatch(r"[+-]?[1-9]\d{0,2}.\d{3}", cell) for cell in written
        ):
            return mark
    return None
