"""Rows of cells to named columns: where the header is, and where the data start and end."""

import re
from collections import Counter
from itertools import islice, zip_longest

import numpy as np

from ..dataset import ReadOptions, Report, count
from .cells import Columns, Kind, Rows, kind_of, plain, spread
from .text import WORD

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/].*|[kcmnuμ]?(?:m|s|g|v|a|w|hz|pa|l)|h|hr|min|sec|seconds|ft|feet|met(?:er|re)s|hpa|mbar"
    r"|deg\w*|pp[mb]|utc|gmt|yr|mo|dy|mn|ts|rn|avg|smp|\d+[sdn]|units?|text|-|yyyy.*|hh:mm.*"
)
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|summe|mean|average|min|max|count)s?:?")
_VALUES = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


def find_columns(rows: Rows, options: ReadOptions, report: Report) -> Columns:
    """The table within a file, without titles, comments and totals."""
    rows = _upright(rows)
    body = _Body(rows, options.missing)
    start = body.first_row(after=options.header or 0)
    if options.header is None:
        header, start = _find_header(rows, body, start)
    elif options.header == 0:
        header = None
    elif options.header in rows.lines:
        header = rows.lines.index(options.header)
    else:
        raise ValueError(f"--header {options.header}: no row starts on that line")
    stop = body.last_row() + 1

    title = None if header is None else rows.cells[header]
    blank = {row for row in range(start, stop) if body.is_blank(rows.cells[row])}
    kept = [row for row in range(start, stop) if row not in blank and _is_entry(rows.cells[row], title)]
    if not kept:
        raise ValueError("the file has no rows of data")
    # An empty line is a row of empty cells in a lone column only, and not if the file is double-spaced.
    lone = body.width == 1 and (np.diff(kept) == 1).any()
    gaps = sorted(rows.lines[row] for row in blank if rows.cells[row] or lone)
    cells, lines = [rows.cells[row] for row in kept], np.array([rows.lines[row] for row in kept])
    if rows.source:
        cells = _align(cells, [rows.source[row] for row in kept], lines, body.width)
    columns = [np.array(column, dtype=object) for column in zip_longest(*cells, fillvalue="")]
    names = [] if header is None else _names(rows, header, body.width)
    names, columns = _match(names, columns, lines)

    above = sum(any(rows.cells[row]) for row in range(start) if row != header)
    others = stop - start - len(blank) - len(kept) + sum(any(row) for row in rows.cells[stop:])
    report.notes.append("no header" if header is None else f"header on line {rows.lines[header]}")
    for number, place in ((above, "above the data"), (others, "of comments, totals or repeated headers")):
        if number:
            report.notes.append(f"skipped {count(number, 'line')} {place}")
    kinds = [_usual_kind(list(column), options.missing) for column in columns]
    return Columns(
        dict(zip(names, columns, strict=True)),
        dict(zip(names, kinds, strict=True)),
        lines,
        header is not None,
        np.array(gaps, dtype=int),
    )


def _upright(rows: Rows) -> Rows:
    """A signal that was saved on one line, as a column."""
    written = list(islice((row for row, cells in enumerate(rows.cells) if cells), 2))
    if len(written) != 1 or len(cells := _trimmed(rows.cells[written[0]])) < 4:
        return rows
    return Rows([[cell or "NaN"] for cell in cells], [rows.lines[written[0]]] * len(cells), rows.delimiter)


class _Body:
    """What the data rows look like, judged from the lower half of the file."""

    def __init__(self, rows: Rows, missing: tuple[str, ...]) -> None:
        self.rows, self.missing = rows, missing
        written = [row for row in rows.cells if _is_entry(row, None)]
        sample = [row for row in written[spread(written)] if any(kind_of(cell) in _VALUES for cell in row)]
        if not sample:
            raise ValueError("the file holds no numbers" if written else "the file is empty")
        sample = sample[len(sample) // 2 :]
        self.example = sample[0]
        widths = Counter(len(_trimmed(row)) for row in sample)
        self.width = max(width for width, number in widths.items() if number >= widths.total() / 5 / len(widths))
        self.kinds = [_usual_kind(list(column), missing) for column in zip_longest(*sample, fillvalue="")]
        ranked = (kind for kind in (Kind.DATE, Kind.CLOCK, Kind.NUMBER) if kind in self.kinds)
        self.key = self.kinds.index(next(ranked, self.kinds[0]))  # The column that tells data from titles.

    def holds(self, row: list[str]) -> bool:
        """Whether a row looks like data."""
        if len(row) <= self.key or not _is_entry(row, None):
            return False
        kinds = [Kind.MISSING if cell in self.missing else kind_of(cell) for cell in row]
        if kinds[self.key] is not Kind.MISSING:
            return kinds[self.key] is self.kinds[self.key]
        return all(kind is not Kind.TEXT for kind, usual in zip(kinds, self.kinds, strict=False) if usual in _VALUES)

    def is_blank(self, row: list[str]) -> bool:
        """Whether a row has no time and no value."""
        return not any(row[self.key : self.key + 1]) and all(kind_of(cell) is Kind.MISSING for cell in row)

    def first_row(self, after: int) -> int:
        cells = self.rows.cells
        for row, line in enumerate(self.rows.lines):
            if line > after and self.holds(cells[row]) and not _is_numbering(cells[row], cells[row + 1 : row + 2]):
                following = (other for other in cells[row + 1 : row + 20] if any(other))
                if len(_trimmed(cells[row])) >= self.width or self.holds(next(following, cells[row])):
                    return self._with_leading_gaps(row, after)
        raise ValueError("the file has no rows of data below its header")

    def _with_leading_gaps(self, row: int, after: int) -> int:
        """The first of the rows of empty cells just above this one: a signal may start with a gap."""
        cells = self.rows.cells
        while row and self.rows.lines[row - 1] > after and cells[row - 1] and not any(cells[row - 1]):
            row -= 1
        return row

    def last_row(self) -> int:
        """The last row that is not a footer. A row with a faulty value counts, so that it gets reported."""
        for row in reversed(range(len(self.rows.cells))):
            cells = self.rows.cells[row]
            if cells == [""] and self.width == 1 and self.rows.delimiter:  # How pandas writes a lone NaN.
                return row
            labels = set(cells[: self.key + 1]) - set(self.example)
            if _is_entry(cells, None) and not any(_SUMMARY.fullmatch(plain(label)) for label in labels):
                key = cells[self.key] if len(cells) > self.key else ""
                numbers = sum(kind_of(cell) in _VALUES for cell in cells)
                if self.holds(cells) or key[:1].isdigit() or (numbers and numbers >= self.kinds.count(Kind.NUMBER)):
                    return row
        raise ValueError("the file has no rows of data")


def _find_header(rows: Rows, body: _Body, start: int) -> tuple[int | None, int]:
    """The row of column names, if there is one, and the first row of data."""
    above = [row for row in range(start) if re.search(r"\w", "".join(rows.cells[row]))]
    above = [row for row in above if not rows.cells[row][0].startswith("sep=")][-4:]
    wide = [row for row in above if len(_names(rows, row, body.width)) >= body.width]
    if not wide:
        nearly = above and len(_names(rows, above[-1], body.width)) == body.width - 1 > 1
        return (above[-1] if nearly or (above and _lacks_one_name(rows, above[-1], body)) else None), start
    header = wide.pop()
    while wide and wide[-1] == header - 1:
        cells = [plain(cell).lstrip("#") for cell in rows.cells[header] if cell]
        if sum(bool(_UNIT.fullmatch(cell)) for cell in cells) <= len(cells) / 2:
            break
        header = wide.pop()
    with_values = [row for row in (header - 1, header) if _has_values(rows.cells[row][: body.width])]
    if wide[-1:] == [header - 1] and with_values == [header]:
        return wide[-1], header  # A first row with a faulty cell, which is no header.
    return header, start


def _lacks_one_name(rows: Rows, row: int, body: _Body) -> bool:
    """Whether a row could name all the columns but one, so that dropping it as a title would hide a fault."""
    return body.width == 2 and rows.cells[row + 1][:1] == ["1"] and " " not in rows.cells[row][0]


def _names(rows: Rows, row: int, width: int) -> list[str]:
    """A row read as column names."""
    if rows.source is None:
        names = _trimmed(rows.cells[row])
        return [names[0].lstrip("#% "), *names[1:]] if names else []
    line = rows.source[row].strip().lstrip("#% ")
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: ?[(\[][^)\]]*[)\]])?', line)]
    phrases = re.split(r"\s{2,}|\t", line)
    names = phrases if len(words) > width >= len(phrases) > 1 else words
    return names if len(names) <= width else []  # More words than columns make a sentence.


def _match(names: list[str], columns: list[np.ndarray], lines: np.ndarray) -> tuple[list[str], list[np.ndarray]]:
    """One distinct name for each column."""
    while len(columns) > len(names) and not columns[-1].any():
        columns.pop()
    if names and len(columns) == len(names) + 1:
        kinds = [kind_of(column[0]) for column in columns]
        if Kind.CLOCK in kinds[1:] and kinds[(clock := kinds.index(Kind.CLOCK)) - 1] is Kind.DATE:
            columns[clock - 1] += " " + columns.pop(clock)
        elif list(columns[0]) == [str(number + 1) for number in range(len(lines))] and columns[-1].all():
            names = ["", *names]  # R does not name its row numbers.
    if names and len(columns) > len(names):
        row = next(row for row, cell in enumerate(columns[-1]) if cell)
        raise ValueError(
            f"line {lines[row]} has {len(columns)} cells but the header has {len(names)}; "
            "quote cells that hold the delimiter, or pass --header or --delimiter"
        )
    columns += [np.full(len(lines), "", dtype=object)] * (len(names) - len(columns))
    distinct: list[str] = []
    for number, (name, _) in enumerate(zip_longest(names, columns), 1):
        name = " ".join((name or f"column{number}").split())
        while name in distinct:
            name += f"_{number}"
        distinct.append(name)
    return distinct, columns


def _align(cells: list[list[str]], source: list[str], lines: np.ndarray, width: int) -> list[list[str]]:
    """Space-aligned rows with their empty cells put back, by where the other cells stand on the line."""
    short = [row for row, words in enumerate(cells) if len(words) < width]
    full = [line for line, words in zip(source, cells, strict=True) if len(words) == width]
    if not short or not full:
        return cells
    spans = np.array([[word.span() for word in WORD.finditer(line)] for line in full[spread(full)]])
    starts, ends = spans[..., 0].min(axis=0), spans[..., 1].max(axis=0)
    aligned = (ends[:-1] <= starts[1:]).all() and any(re.search(r"\S  +\S|^ ", line) for line in full)
    for row in short:
        places = [
            np.flatnonzero((starts < word.end()) & (ends > word.start())).tolist()
            for word in WORD.finditer(source[row])
        ]
        if aligned and all(len(place) == 1 for place in places) and len({p[0] for p in places}) == len(places):
            found = {place[0]: word for place, word in zip(places, cells[row], strict=True)}
            cells[row] = [found.get(column, "") for column in range(width)]
        elif any(kind_of(word) is Kind.NUMBER for word in cells[row][1:]):
            raise ValueError(
                f"line {lines[row]} has {len(cells[row])} of {width} cells, and spaces do not show which "
                "are empty; write NaN in those"
            )
    return cells


def _usual_kind(cells: list[str], missing: tuple[str, ...]) -> Kind:
    written = [cell for cell in cells if cell and cell not in missing]
    kinds = Counter(map(kind_of, written[spread(written)]))
    if set(kinds) == {Kind.MISSING}:  # The sample may have missed the few values of a sparse column.
        kinds = Counter(map(kind_of, set(written)))
    del kinds[Kind.MISSING]
    return kinds.most_common(1)[0][0] if kinds else Kind.MISSING


def _is_entry(row: list[str], header: list[str] | None) -> bool:
    """Whether a row is neither blank, nor a comment, nor the header again."""
    if not any(row) or row == header:
        return False
    return not row[0].startswith(("#", "%", "//", "```")) or kind_of(row[0]) is Kind.MISSING


def _is_numbering(row: list[str], following: list[list[str]]) -> bool:
    """Whether a row is the header 0, 1, 2, ... that pandas gives to unnamed columns."""
    labels = row[1:] if row[0] == "" else row
    if labels != [str(number) for number in range(len(labels))]:
        return False
    return row[0] == "" or (any("." in cell for other in following for cell in other[:1]) and len(row) > 2)


def _has_values(row: list[str]) -> bool:
    return any(kind_of(cell) in _VALUES for cell in row)


def _trimmed(row: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    return row[: max((number for number, cell in enumerate(row, 1) if cell), default=0)]
