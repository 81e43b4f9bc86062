"""Rows of cells to named columns."""

import re
from itertools import pairwise, zip_longest

import numpy as np

from ..._checks import Array
from ..dataset import ReadOptions, Report, count
from .body import Body, has_values, is_comment
from .cells import VALUES, Kind, kind_of, trimmed, usual_kind
from .columns import Columns, bare
from .declared import declared_in
from .names import is_common_unit, is_setting, may_be_time
from .parsing import Parser
from .rows import WORD, Rows

_HEADINGS = 6  # The most rows of names, units and codes above the data.
_PREAMBLE = 1000  # The most rows that are searched for declarations.
_PROSE = re.compile(r"\w: | = | (?:the|of|from|by|is|are|was|with|and|for) ")


def find_columns(rows: Rows, options: ReadOptions, report: Report) -> Columns:
    """The table within a file, without titles, comments and totals."""
    rows = _upright(rows)
    marks = (*options.missing, *(mark.rpartition("=")[2] for mark in options.missing))
    body = Body(rows, marks)
    start = body.first_row(after=options.header)
    if options.header is None:
        header, start = _find_header(rows, body, start)
    elif options.header == 0:
        header = None
    elif options.header in rows.lines:
        header = int(np.searchsorted(rows.lines, options.header))
    else:
        raise ValueError(f"--header {options.header}: no row starts on that line")
    stop = body.last_row() + 1

    headings = [] if header is None else range(max(header - _HEADINGS, 0), min(start, header + _HEADINGS))
    parser = Parser(body, options.decimal)
    cells, kept, blank = parser.read(start, stop, [row for row in headings if any(rows[row])])
    # An empty line is a row of empty cells in a lone column only, and not if the file is double-spaced.
    lone = body.width == 1 and (np.diff(kept) == 1).any()
    gaps = blank if lone else [row for row in blank[~rows.empty[blank]] if rows[row]]
    lines = rows.lines[kept]
    numbers = {id(column): number for number, column in enumerate(cells) if column.dtype != object}
    named = _match([] if header is None else _names(rows, header, body.width), cells, lines, marks)
    kinds = {name: usual_kind(column, marks) for name, column in named.items()}
    for before, name in pairwise(named):  # 18.30.00 could be a date, but not beside one and under this name.
        if kinds[before] is kinds[name] is Kind.DATE and bare(name) == "time" and len(named[name][0]) <= 8:
            named[name], kinds[name] = np.array([c.replace(".", ":") for c in named[name]], dtype=object), Kind.CLOCK
    below = [] if header is None or header + 1 == start else rows[header + 1]
    units = dict(zip(named, below, strict=False))
    for name in [name for name, unit in units.items() if kinds[name] is Kind.MISSING and has_values([unit])]:
        del named[name], kinds[name]  # A setting beside the table.

    above = sum(any(rows[row]) for row in range(start) if row != header)
    others = stop - start - len(blank) - len(kept) + sum(any(rows[row]) for row in range(stop, len(rows)))
    report.notes.append("no header" if header is None else f"header on line {rows.lines[header]}")
    for number, place in ((above, "above the data"), (others, "of comments, totals or repeated headers")):
        if number:
            report.notes.append(f"skipped {count(number, 'line')} {place}")
    parsed = {name: numbers[id(column)] for name, column in named.items() if column.dtype != object}

    def as_written(names: list[str]) -> dict[str, Array]:
        wanted = {name: parsed[name] for name in names if name in parsed}
        again = rows.columns(kept, set(parsed.values()) - set(wanted.values()), parser.decimal) if wanted else []
        return {name: again[number] for name, number in wanted.items()}

    return Columns(
        named,
        kinds,
        lines,
        named=header is not None,
        blank_lines=rows.lines[gaps],
        delimiter=rows.delimiter,
        decimals={name: parser.decimal for name in parsed if named[name].dtype == float},
        as_written=as_written,
        declared=declared_in([rows[row] for row in range(min(start, _PREAMBLE))]),
        with_unit={name for name in named if re.search(r"\(.*\w.*\)|\[.*\w.*]|[°%]", name)}
        | {name for name, unit in units.items() if re.search(r"[^\W\d]|[°%]", unit)},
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
    above = [row for row in range(start) if re.search(r"\w", "".join(cells := rows[row])) and cells[0][:4] != "sep="]
    names = {
        row: [] if _is_prose(rows, row, body, start) else _names(rows, row, body.width) for row in above[-_HEADINGS:]
    }
    wide = [row for row in names if len(names[row]) >= body.width]
    if not wide:
        nearly = above and len(names[above[-1]]) == body.width - 1
        # R does not name its row numbers. Dropping one name over two other columns as a title would hide a fault.
        numbered = nearly and rows[above[-1] + 1][:1] == ["1"] and " " not in rows[above[-1]][0]
        return (above[-1] if nearly and (body.width > 2 or (body.width == 2 and numbered)) else None), start

    spacing = 2 if rows.empty[start + 1 : start + 4 : 2].all() else 1
    block = [wide.pop()]  # Rows of names, units and codes follow each other closely.
    while wide and block[-1] - wide[-1] <= spacing:
        block.append(wide.pop())

    def likeness(row: int) -> tuple[float, ...]:
        # If nothing else tells, names stand above their units. But a title stands above names.
        if rows.delimiter == " ":
            is_title = "  " not in rows.source(row).strip()
        else:
            is_title = body.width == 1 or is_setting(names[row][0]) or (body.width == 2 and len(block) > 2)
        like_the_lowest = len(names[row]) == len(names[block[0]]) and not is_comment(rows[row])
        height = block[0] - row if like_the_lowest and not is_title else 0
        return *_likeness_to_names(names[row], body, is_comment(rows[row])), height

    header = max(block, key=likeness)
    if header != block[0] and _is_faulty_data(rows[block[0]], body):
        return header, block[0]
    return header, start


def _likeness_to_names(cells: list[str], body: Body, commented: bool) -> tuple[float, ...]:
    """Evidence that a row has names and not units, codes or a setting, from the strongest to the weakest."""
    cells = cells[cells[0] == "" :][: body.width]  # An index need not be named.
    units = sum(map(is_common_unit, cells)) / max(1, sum(map(bool, cells)))
    return (
        units <= 0.5,
        not has_values(cells),
        not commented,
        any(may_be_time(cell) and not is_common_unit(cell) for cell in cells[: body.key + 1]),
        all(cells) and len(set(cells)) == len(cells),
        -sum(is_common_unit(cell) and (len(cell) > 1 or cell in ("m", "s")) for cell in cells),  # a and v are names.
    )


def _is_faulty_data(cells: list[str], body: Body) -> bool:
    """Whether a row below the names has a value where the data do, and so is one of them with a mistake."""
    found = [kind_of(cell) in VALUES for cell, kind in zip(cells, body.kinds, strict=False) if kind in VALUES]
    return not is_comment(cells) and 2 * sum(found) >= len(found) and not is_common_unit(cells[body.key])


def _is_prose(rows: Rows, row: int, body: Body, start: int) -> bool:
    """Whether a row is a remark or a setting, even if it has as many parts as there are columns."""
    commented, line, spaced = is_comment(rows[row]), rows.source(row), rows.delimiter == " "
    if commented and spaced:  # Part of a heading on several lines, with no word over the first column.
        second = [word.start() for word in WORD.finditer(rows.source(start))][1:2]
        if second and len(line) - len(line.lstrip("#% ")) > second[0] + 1:
            return True
    if not (names := _names(rows, row, body.width)):
        return False
    if len(names) == 2 and is_setting(names[0]) and has_values(names):
        return True
    if len(names) == 1 and re.match(r"[\w ]+[:=] *\d", names[0]):  # Sample rate: 250 Hz
        return True
    if not (commented or spaced):
        return False
    if (
        re.search(r"[:=](?: |$)", names[0])
        or names[1:2] == ["="]
        or (len(names) < body.width and has_values(names[:1]))
    ):
        return True
    if may_be_time(names[0]) and not has_values(names[-1:]):
        return False
    return (commented and has_values(names)) or bool(spaced and "  " not in line.strip() and _PROSE.search(line))


def _names(rows: Rows, row: int, width: int) -> list[str]:
    """A row read as column names."""
    if rows.delimiter != " ":
        names = trimmed(rows[row])
        return [names[0].lstrip("#% "), *names[1:]] if names else []
    line = rows.source(row).strip().lstrip("#% ").removesuffix("|")
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: ?[(\[][^)\]]*[)\]])?', line)]
    phrases = re.split(r"\s{2,}|\t", line.strip())
    names = phrases if len(words) > width >= len(phrases) > 1 else words
    return names if len(names) <= width else []  # More words than columns make a sentence.


def _match(names: list[str], columns: list[Array], lines: Array, marks: tuple[str, ...]) -> dict[str, Array]:
    """The columns, each under a name of its own."""
    while len(columns) > len(names) and not (columns[-1] != "").any():
        columns.pop()
    if names and len(columns) > len(names):
        kinds = [usual_kind(column, marks) for column in columns]
        if Kind.CLOCK in kinds[1:] and kinds[(clock := kinds.index(Kind.CLOCK)) - 1] is Kind.DATE:
            columns[clock - 1] += " " + columns.pop(clock)
        elif (columns[0].astype(str) == np.arange(1, len(lines) + 1).astype(str)).all() and (columns[-1] != "").all():
            names = ["", *names]  # R does not name its row numbers.
        elif Kind.TEXT not in kinds[: len(names)] and set(kinds[len(names) :]) == {Kind.TEXT}:
            names = names + [""] * (len(columns) - len(names))  # Remarks, which cannot have displaced a value.
    if names and len(columns) > len(names):
        raise ValueError(
            f"line {lines[np.argmax(columns[-1] != '')]} has {len(columns)} cells but the header has {len(names)}; "
            "quote cells that hold the delimiter, or name every column"
        )
    columns += [np.full(len(lines), "", dtype=object)] * (len(names) - len(columns))
    named: dict[str, Array] = {}
    for number, (name, column) in enumerate(zip_longest(names, columns), 1):
        name = " ".join((name or f"column{number}").split())
        while name in named:
            name += f"_{number}"
        named[name] = column
    return named
