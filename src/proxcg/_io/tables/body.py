"""Which rows hold the data."""

import re
from collections import Counter
from itertools import zip_longest

import numpy as np

from .cells import VALUES, Kind, is_word, kind_of, plain, trimmed, usual_kind
from .names import may_be_time
from .rows import Rows

COMMENTS = ("#", "%", "//", "```")
_PREAMBLE = 200  # The rows in which a header is sought below rows that look like data.
_RUN = 5  # So many of those in a row are the data.
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|summe|mean|average|min|max|count)s?:?")


class Body:
    """What the data rows look like, judged from the lower half of the file."""

    def __init__(self, rows: Rows, missing: tuple[str, ...]) -> None:
        self.rows, self.missing = rows, missing
        written = [cells for row in rows.sample() if is_entry(cells := rows[row])]
        sample = [cells for cells in written if has_values(cells)]
        if not sample:
            raise ValueError("the file holds no numbers" if written else "the file is empty")
        sample = sample[len(sample) // 2 :]
        self.example = sample[0]
        widths = Counter(len(trimmed(row)) for row in sample)
        self.width = max(width for width, number in widths.items() if number >= widths.total() / 5 / len(widths))
        self.sample = [np.array(column, dtype=object) for column in zip_longest(*sample, fillvalue="")]
        self.kinds = [usual_kind(column, missing) for column in self.sample]
        numeric = [k for k, kind in enumerate(self.kinds) if kind is Kind.NUMBER]
        words = Counter(cell for k in numeric for cell in self.sample[k] if is_word(cell))
        self.missing += tuple(word for word, number in words.items() if number > 1)  # They mark gaps.
        ranked = (kind for kind in (Kind.DATE, Kind.CLOCK, Kind.NUMBER) if kind in self.kinds)
        self.key = self.kinds.index(next(ranked, self.kinds[0]))  # The column that tells data from titles.

    def holds(self, row: list[str]) -> bool:
        """Whether a row looks like data, faulty or not."""
        if len(row) <= self.key or not is_entry(row):
            return False
        kinds = self.kinds_of(row)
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

    def kinds_of(self, row: list[str]) -> list[Kind]:
        kinds = [Kind.MISSING if cell in self.missing else kind_of(cell) for cell in row]
        flagged = (Kind.NUMBER if "." in cell or "," in cell else Kind.TEXT for cell in row)  # 5s is a unit.
        return [other if kind is Kind.FLAGGED else kind for kind, other in zip(kinds, flagged, strict=True)]

    def _conforms(self, row: list[str]) -> bool:
        """Whether a row is data without a fault."""
        pairs = zip(self.kinds_of(row), self.kinds, strict=False)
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
        worded = any(pair == (Kind.TEXT, Kind.NUMBER) for pair in zip(self.kinds_of(cells), self.kinds, strict=False))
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


def is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].startswith(COMMENTS) and kind_of(row[0]) is not Kind.MISSING


def is_entry(row: list[str]) -> bool:
    return any(row) and not is_comment(row)


def has_values(row: list[str]) -> bool:
    return any(kind_of(cell) in VALUES for cell in row)


def _is_numbering(row: list[str], following: list[str]) -> bool:
    """Whether a row is the header 0, 1, 2, ... that pandas gives to unnamed columns."""
    labels = row[1:] if row[0] == "" else row
    if labels != [str(number) for number in range(len(labels))]:
        return False
    return row[0] == "" or ("." in following[0] and len(row) > 2)
