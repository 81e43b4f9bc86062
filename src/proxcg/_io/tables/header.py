"""Rows of cells to named columns."""

import re
from itertools import zip_longest

import numpy as np

from ..._checks import Array
from ..dataset import ReadOptions, Report, count
from .body import Body, has_values
from .cells import Kind, kind_of, plain, trimmed, usual_kind
from .columns import Columns
from .rows import Rows

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/].*|[kcmnuμ]?(?:m|s|g|v|a|w|hz|pa|l)|h|hr|min|sec|seconds|ft|feet|met(?:er|re)s|hpa|mbar"
    r"|deg\w*|pp[mb]|utc|gmt|yr|mo|dy|mn|ts|rn|avg|smp|\d+[sdn]|units?|text|-|yyyy.*|hh:mm.*"
)


def find_columns(rows: Rows, options: ReadOptions, report: Report) -> Columns:
    """The table within a file, without titles, comments and totals."""
    rows = _upright(rows)
    body = Body(rows, options.missing)
    start = body.first_row(after=options.header or 0)
    if options.header is None:
        header, start = _find_header(rows, body, start)
    elif options.header == 0:
        header = None
    elif options.header in rows.lines:
        header = int(np.searchsorted(rows.lines, options.header))
    else:
        raise ValueError(f"--header {options.header}: no row starts on that line")
    stop = body.last_row() + 1

    columns, kept, blank = body.read(start, stop, [] if header is None else [header])
    # An empty line is a row of empty cells in a lone column only, and not if the file is double-spaced.
    lone = body.width == 1 and (np.diff(kept) == 1).any()
    gaps = blank if lone else [row for row in blank[~rows.empty[blank]] if rows[row]]
    lines = rows.lines[kept]
    names = [] if header is None else _names(rows, header, body.width)
    names, columns = _match(names, columns, lines)

    above = sum(any(rows[row]) for row in range(start) if row != header)
    others = stop - start - len(blank) - len(kept) + sum(any(rows[row]) for row in range(stop, len(rows)))
    report.notes.append("no header" if header is None else f"header on line {rows.lines[header]}")
    for number, place in ((above, "above the data"), (others, "of comments, totals or repeated headers")):
        if number:
            report.notes.append(f"skipped {count(number, 'line')} {place}")
    kinds = [usual_kind(column, options.missing) for column in columns]
    return Columns(
        dict(zip(names, columns, strict=True)),
        dict(zip(names, kinds, strict=True)),
        lines,
        header is not None,
        rows.lines[gaps],
    )


def _upright(rows: Rows) -> Rows:
    """A signal that was saved on one line, as a column."""
    written = [row for row in rows.sample()[:50] if rows.source(row).strip(" ")]
    if len(written) != 1 or len(cells := trimmed(rows[written[0]])) < 4:
        return rows
    column = Rows.of_cells([cell or "NaN"] for cell in cells)
    column.lines[:] = rows.lines[written[0]]
    return column


def _find_header(rows: Rows, body: Body, start: int) -> tuple[int | None, int]:
    """The row of column names, if there is one, and the first row of data."""
    above = [row for row in range(start) if re.search(r"\w", "".join(rows[row]))]
    above = [row for row in above if not rows[row][0].startswith("sep=")][-4:]
    wide = [row for row in above if len(_names(rows, row, body.width)) >= body.width]
    if not wide:
        nearly = above and len(_names(rows, above[-1], body.width)) == body.width - 1 > 1
        return (above[-1] if nearly or (above and _lacks_one_name(rows, above[-1], body)) else None), start
    header = wide.pop()
    while wide and wide[-1] == header - 1:
        cells = [plain(cell).lstrip("#") for cell in rows[header] if cell]
        if sum(bool(_UNIT.fullmatch(cell)) for cell in cells) <= len(cells) / 2:
            break
        header = wide.pop()
    with_values = [row for row in (header - 1, header) if has_values(rows[row][: body.width])]
    if wide[-1:] == [header - 1] and with_values == [header]:
        return wide[-1], header  # A first row with a faulty cell, which is no header.
    return header, start


def _lacks_one_name(rows: Rows, row: int, body: Body) -> bool:
    """Whether a row could name all the columns but one, so that dropping it as a title would hide a fault."""
    return body.width == 2 and rows[row + 1][:1] == ["1"] and " " not in rows[row][0]


def _names(rows: Rows, row: int, width: int) -> list[str]:
    """A row read as column names."""
    if rows.delimiter != " ":
        names = trimmed(rows[row])
        return [names[0].lstrip("#% "), *names[1:]] if names else []
    line = rows.source(row).strip().lstrip("#% ")
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: ?[(\[][^)\]]*[)\]])?', line)]
    phrases = re.split(r"\s{2,}|\t", line)
    names = phrases if len(words) > width >= len(phrases) > 1 else words
    return names if len(names) <= width else []  # More words than columns make a sentence.


def _match(names: list[str], columns: list[Array], lines: Array) -> tuple[list[str], list[Array]]:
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
