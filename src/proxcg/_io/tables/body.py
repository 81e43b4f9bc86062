"""Which rows hold the data, and their cells as columns."""

import re
from collections import Counter
from itertools import zip_longest

import numpy as np
import pandas as pd

from ..._checks import Array, Mask
from .cells import VALUES, Kind, is_word, kind_of, plain, spread, trimmed, usual_kind
from .names import may_be_time
from .rows import WORD, Rows

_COMMENTS = ("#", "%", "//", "```")
_PREAMBLE = 200  # The rows in which a header is sought below rows that look like data.
_RUN = 5  # So many of those in a row are the data.
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|summe|mean|average|min|max|count)s?:?")


class Body:
    """What the data rows look like, judged from the lower half of the file."""

    def __init__(self, rows: Rows, missing: tuple[str, ...], decimal: str | None) -> None:
        self.rows, self.missing = rows, missing
        written = [cells for row in rows.sample() if is_entry(cells := rows[row])]
        sample = [cells for cells in written if has_values(cells)]
        if not sample:
            raise ValueError("the file holds no numbers" if written else "the file is empty")
        sample = sample[len(sample) // 2 :]
        self.example = sample[0]
        widths = Counter(len(trimmed(row)) for row in sample)
        self.width = max(width for width, number in widths.items() if number >= widths.total() / 5 / len(widths))
        columns = [np.array(column, dtype=object) for column in zip_longest(*sample, fillvalue="")]
        self.kinds = [usual_kind(column, missing) for column in columns]
        numeric = [k for k, kind in enumerate(self.kinds) if kind is Kind.NUMBER]
        words = Counter(cell for k in numeric for cell in columns[k] if is_word(cell))
        self.missing += tuple(word for word, number in words.items() if number > 1)  # They mark gaps.
        ranked = (kind for kind in (Kind.DATE, Kind.CLOCK, Kind.NUMBER) if kind in self.kinds)
        self.key = self.kinds.index(next(ranked, self.kinds[0]))  # The column that tells data from titles.
        marks = {
            k: _plain_mark(cells, k == self.key) for k, cells in enumerate(columns) if self.kinds[k] is Kind.NUMBER
        }
        self.decimal = "," if (decimal == "," or "," in marks.values()) and rows.delimiter != "," else "."
        # The columns that pandas can turn into numbers, and for each whether those should be whole.
        self._numeric = {
            k: not mark for k, mark in marks.items() if mark in ("", self.decimal) and decimal in (None, self.decimal)
        }

    def holds(self, row: list[str]) -> bool:
        """Whether a row looks like data, faulty or not."""
        if len(row) <= self.key or not is_entry(row):
            return False
        kinds = self._kinds(row)
        if kinds[self.key] is not Kind.MISSING:
            return kinds[self.key] is self.kinds[self.key]
        return all(kind is not Kind.TEXT for kind, usual in zip(kinds, self.kinds, strict=False) if usual in VALUES)

    def first_row(self, after: int | None) -> int:
        """The first row of data below this line, or by default below all that could be a header."""
        rows = self.rows
        row = int(np.searchsorted(rows.lines, after or 0, side="right"))
        while row < len(rows):
            if not self._opens(row):
                row += 1
            elif after is None and (header := self._header_below(row)):
                row = header
            else:
                return self._with_leading_gaps(row, after or 0)
        raise ValueError("the file has no rows of data below its header")

    def _kinds(self, row: list[str]) -> list[Kind]:
        kinds = [Kind.MISSING if cell in self.missing else kind_of(cell) for cell in row]
        flagged = (Kind.NUMBER if "." in cell or "," in cell else Kind.TEXT for cell in row)  # 5s is a unit.
        return [other if kind is Kind.FLAGGED else kind for kind, other in zip(kinds, flagged, strict=True)]

    def _conforms(self, row: list[str]) -> bool:
        """Whether a row is data without a fault."""
        pairs = zip(self._kinds(row), self.kinds, strict=False)
        return (
            len(row) >= self.width and self.holds(row) and all(kind in (usual, Kind.MISSING) for kind, usual in pairs)
        )

    def _is_heading(self, row: int) -> bool:
        cells = self.rows[row] if row >= 0 else []
        return len(trimmed(cells)) >= self.width and not has_values(cells) and not self.holds(cells)

    def _opens(self, row: int) -> bool:
        """Whether the data could start with this row. A short one may give a site's position or a setting."""
        rows = self.rows
        if not self.holds(cells := rows[row]):
            return False
        following = (other for later in range(row + 1, min(row + 20, len(rows))) if any(other := rows[later]))
        second = next(following, cells)
        if _is_numbering(cells, second):
            return False
        if cells[self.key] == "-" and self._is_heading(row - 1) and may_be_time(rows[row - 1][self.key]):
            return False  # Its unit.
        if len(trimmed(cells)) >= self.width:
            return True
        worded = any(pair == (Kind.TEXT, Kind.NUMBER) for pair in zip(self._kinds(cells), self.kinds, strict=False))
        odd = worded or (self.kinds[self.key] is Kind.NUMBER and len(cells) < min(len(second), self.width / 2))
        return self.holds(second) and (not odd or self._is_heading(row - 1))

    def _header_below(self, first: int) -> int | None:
        """A row of names further down, which shows that this row is part of a preamble."""
        rows, faultless, run = self.rows, True, 0
        for row in range(first, min(first + _PREAMBLE, len(rows) - _RUN)):
            if not is_entry(cells := rows[row]):
                continue
            if self._is_heading(row) and all(rows[other] != cells for other in range(first)):
                headed = any(map(self._is_heading, range(max(first - 3, 0), first)))
                if not (faultless and headed) or may_be_time(cells[self.key]):
                    return row
            faultless &= self._conforms(cells)
            run = run + 1 if self.holds(cells) and len(cells) > self.width / 2 else 0
            if run == _RUN:
                break
        return None

    def _with_leading_gaps(self, row: int, after: int) -> int:
        """The first of the rows of empty cells just above this one: a signal may start with a gap."""
        while row and self.rows.lines[row - 1] > after and (cells := self.rows[row - 1]) and not any(cells):
            row -= 1
        return row

    def last_row(self) -> int:
        """The last row that is not a footer. A row with a faulty value counts, so that it gets reported."""
        for row in reversed(range(len(self.rows))):
            cells = self.rows[row]
            if cells == [""] and self.width == 1:  # How pandas writes a lone NaN.
                return row
            labels = set(cells[: self.key + 1]) - set(self.example)
            if is_entry(cells) and not any(_SUMMARY.fullmatch(plain(label)) for label in labels):
                key = cells[self.key] if len(cells) > self.key else ""
                numbers = sum(kind_of(cell) in VALUES for cell in cells)
                if self.holds(cells) or key[:1].isdigit() or (numbers and numbers >= self.kinds.count(Kind.NUMBER)):
                    return row
        raise ValueError("the file has no rows of data")

    def read(self, start: int, stop: int, headings: list[int]) -> tuple[list[Array], Array, Array]:
        """The columns of the data, the row of each cell, and the blank rows. Comments and `headings` are left out."""
        rows = self.rows
        wanted = ~rows.empty
        wanted[:start] = wanted[stop:] = False
        repeats = [rows[row] for row in headings]
        for row in rows.starting_with([*_COMMENTS, *(rows.source(row).lstrip(" \"'") for row in headings)]):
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
        numeric = set(self._numeric)
        columns = self.rows.columns(kept, numeric, self.decimal)
        clean = {
            k for k in numeric if k < len(columns) and columns[k].dtype == (np.int64 if self._numeric[k] else float)
        }
        if self.key in clean and _is_empty(columns[self.key]).any():
            clean.remove(self.key)  # Its text tells a blank row from a gap.
        if self.rows.delimiter == " " and _is_empty(columns[: self.width][-1]).any():
            clean.clear()  # Short rows need their cells moved.
        return columns if clean == numeric else self.rows.columns(kept, clean, self.decimal)

    def _blank(self, columns: list[Array], size: int) -> Mask:
        """The rows that have no time and no value."""
        blank = _is_empty(columns[self.key]) if self.key < len(columns) else np.ones(size, dtype=bool)
        for column in columns:
            codes, distinct = pd.factorize(column[blank].astype(str).astype(object))
            blank[blank] = np.array([kind_of(cell) is Kind.MISSING for cell in distinct], dtype=bool)[codes]
        return blank

    def _without_remarks(self) -> list[Kind]:
        """The kinds of the columns up to the last one of values."""
        return self.kinds[: max(number for number, kind in enumerate(self.kinds, 1) if kind in VALUES)]

    def _align(self, columns: list[Array], kept: Array) -> None:
        """Put the empty cells of space-aligned rows back, by where the other cells stand on the line."""
        rows, width = self.rows, self.width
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
            elif Kind.NUMBER in self._kinds(cells)[1:] and self._kinds(cells) != self._without_remarks():
                raise ValueError(
                    f"line {rows.lines[kept[index]]} has {len(cells)} of {width} cells, and spaces do not show which "
                    "are empty; write NaN in those"
                )


def is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].startswith(_COMMENTS) and kind_of(row[0]) is not Kind.MISSING


def is_entry(row: list[str]) -> bool:
    return any(row) and not is_comment(row)


def has_values(row: list[str]) -> bool:
    return any(kind_of(cell) in VALUES for cell in row)


def _is_empty(column: Array) -> Mask:
    return column == "" if column.dtype == object else np.isnan(column)


def _plain_mark(cells: Array, whole: bool) -> str | None:
    """The decimal mark of plain numbers that leave no doubt about it, or "" for `whole` ones if those will do."""
    written = [cell for cell in cells if kind_of(cell) is not Kind.MISSING]
    if whole and all(re.fullmatch(r"0|-?[1-9]\d*", cell) for cell in written):
        return ""
    for mark in ".,":
        if all(re.fullmatch(rf"[+-]?\d*[{mark}]?\d*(?:[eE][+-]?\d+)?", cell) for cell in written) and any(
            mark in cell and not re.fullmatch(r"[+-]?[1-9]\d{0,2}.\d{3}", cell) for cell in written
        ):
            return mark
    return None


def _is_numbering(row: list[str], following: list[str]) -> bool:
    """Whether a row is the header 0, 1, 2, ... that pandas gives to unnamed columns."""
    labels = row[1:] if row[0] == "" else row
    if labels != [str(number) for number in range(len(labels))]:
        return False
    return row[0] == "" or ("." in following[0] and len(row) > 2)
