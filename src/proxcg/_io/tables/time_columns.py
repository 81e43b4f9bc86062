"""Which columns give the time."""

import re
from itertools import product

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import Report
from .cells import Kind, plain
from .columns import Columns, bare
from .dates import are_compact_dates
from .groups import Groups, advice, are_interleaved, candidates, grouped_by
from .names import is_called_time, is_just_time, may_be_time
from .numbers import NumberReader

_CALENDAR = [
    re.compile(names)
    for names in (
        "year|yr|yy|yyyy",
        "month|mon|mo|mm",
        "day|dy|dd",
        "hour(?:[ _]?ending)?|hr|hh",
        "minute|min|mn|mm",
        "second|sec|ss",
    )
]
_YEARS, _DAYS, _CLOCK = (1600, 2200), [(1, 12), (1, 31)], [(0, 24), (0, 59), (0, 60)]
_SPARE_DAY = (0, 366)  # The day of the year, where the month and the day follow it.
_UNNAMED_CALENDARS = [[_YEARS, *_DAYS, *_CLOCK], [_YEARS, _SPARE_DAY, *_DAYS, *_CLOCK], [_YEARS, (1, 366), *_CLOCK]]
QUARTER = re.compile(r"quarter|qtr|quartal|trimestre")
_WEEK = re.compile(r"(?:iso|epi|mmwr)?[ _]?week|wk|kw")
_DAY_OF_YEAR = re.compile(r"doy|day[ _]?of[ _]?year|yday")


def find_time_columns(reader: NumberReader, groups: Groups, report: Report) -> list[str]:
    """The time columns, among those that have no other purpose. In a long table, one group shows them."""
    columns, options = reader.columns, reader.options
    wanted = [*(name for name in options.column if name != "all"), *filter(None, [options.imag])]
    taken = {*groups.names, *(name for each in wanted for name in columns.find_all(each, "--column"))}

    def in_largest(groups: Groups) -> list[str]:
        part = columns.take(max(groups.rows.values(), key=lambda rows: len(columns.lines[rows])))
        free = [name for name in columns.cells if name not in taken and name not in groups.names]
        return _time_columns(NumberReader(part, options, Report()) if groups.names else reader, free)

    if names := in_largest(groups):
        return names
    for name in list(candidates(columns, list(taken)))[:3] if any(map(may_be_time, columns.cells)) else []:
        if (names := in_largest(grouped := grouped_by(columns, [*groups.names, name]))) and may_be_time(names[0]):
            fact = f"column {names[0]!r} starts anew for each {name!r}; {advice([*groups.names, name])}"
            if not are_interleaved(grouped):
                raise ValueError(f"{fact}, or --time none to take the rows as consecutive")
            report.warnings.append(f"took the rows as consecutive, but {fact}")  # The levels may be seasons.
            return []
    name, cells = next(iter(columns.cells.items()))
    if columns.kinds[name] is Kind.TEXT and re.search(r"\d\d", cells[0]) and len(set(cells)) == len(cells):
        report.warnings.append(f"{columns.where(name, 0)} is no known form of time, so absent rows go unnoticed")
    _point_out_skipped_weeks(reader, report)
    return []


def _point_out_skipped_weeks(reader: NumberReader, report: Report) -> None:
    """Conventions differ on which years have a week 53, so numbers of weeks give no grid. They still show a gap."""
    columns = reader.columns
    for name in _named([name for name, kind in columns.kinds.items() if kind is Kind.NUMBER], [_WEEK]):
        weeks = pd.to_numeric(columns.cells[name], errors="coerce")
        before, after = weeks[:-1], weeks[1:]
        if (skips := (after > before + 1) | ((after < before) & ((before < 52) | (after > 1)))).any():
            where = columns.where(name, int(skips.argmax()) + 1)
            report.warnings.append(f"{where} skips a week, but the rows are taken as consecutive; add the absent ones")


def _time_columns(reader: NumberReader, free: list[str]) -> list[str]:
    """The columns that give the time, by the strongest evidence there is."""
    columns = reader.columns
    numeric = [name for name in free if columns.kinds[name] is Kind.NUMBER]
    clocks = [name for name in free if columns.kinds[name] is Kind.CLOCK]
    dates = [name for name in free if columns.kinds[name] is Kind.DATE]
    dates += [name for name in numeric if len(columns.cells) > 1 and _holds_compact_dates(columns, name)]
    hours = _named(numeric, _CALENDAR[3:])
    # A date that never changes is that of the export, unless times of day go with it.
    changing = [name for name in dates if (columns.cells[name] != columns.cells[name][0]).any()]
    if dates := changing or (dates if clocks or hours else []):
        date, firsts = dates[0], columns.text(dates[0], slice(50))
        midnight = "" if columns.is_text(date) else "T00:00:00.000000"  # A typed date always has a time of day.
        if not clocks and any(":" in cell.removesuffix(midnight) for cell in firsts):
            return [date]
        repeats = len(pd.unique(columns.cells[date])) < 0.9 * len(columns.lines)
        hours = hours or [name for name in numeric if bare(name) == "time"]
        return [date, *(clocks[:1] or hours)] if repeats else [date]
    if len(calendar := _named(free, _CALENDAR)) > 1:
        return calendar + clocks[:1] if len(calendar) == 3 else calendar
    if len(calendar := _named(numeric, [_CALENDAR[0], _DAY_OF_YEAR, *_CALENDAR[3:]])) > 1:
        return calendar
    if len(calendar := _named(free, [_CALENDAR[0], QUARTER])) > 1:
        return calendar
    if clocks:
        return clocks[:1]
    # A column that is called the time but cannot be read must be reported, not passed over.
    named = [name for name in free if is_called_time(name) and columns.kinds[name] is not Kind.MISSING]
    counting = [name for name in numeric if _counts_time(reader, name)]
    if sum(kind in (Kind.NUMBER, Kind.MISSING) for kind in columns.kinds.values()) == 1:
        # The only numbers are the signal, even if they rise steadily, unless they are called the time.
        named = [name for name in named if name in counting or name not in numeric]
        counting = []
    certain = [name for name in named if name in counting] or [name for name in named if is_just_time(name)]
    return (certain or counting)[:1] or _unnamed_calendar(columns, numeric)


def _holds_compact_dates(columns: Columns, name: str) -> bool:
    """Whether numbers like 20240131 are dates. Six digits are too easily a measurement to go by their look alone."""
    cells = columns.cells[name]
    long = len(digits(columns.text(name, [0]))[0]) > 6
    return look_like_dates(columns, name) and (long or len(pd.unique(cells)) > 0.9 * len(cells))


def look_like_dates(columns: Columns, name: str) -> bool:
    """Whether a column of numbers could be dates such as 20240131."""
    return are_compact_dates(digits(columns.text(name, slice(None, None, len(columns.lines) // 500 + 1))))


def digits(cells: Array) -> Array:
    """Whole numbers without the ".0" or the thousands separators that a spreadsheet gave them."""
    if cells[0].isdigit():
        return cells
    return np.array([re.sub(r"[.,]0{1,2}$|[ ,.'](?=\d{3}\b)", "", plain(cell)) for cell in cells], dtype=object)


def _unnamed_calendar(columns: Columns, numeric: list[str]) -> list[str]:
    """Adjacent columns that hold year, month, day and so on: as many as it takes to tell the rows apart."""
    parts = pd.DataFrame({name: pd.to_numeric(columns.cells[name], errors="coerce") for name in numeric[:8]})
    calendars = _UNNAMED_CALENDARS[: 1 if columns.named else None]  # With a header, a day of the year would say so.
    for share, first, ranges in product((1, 0.9), range(len(parts.columns)), calendars):
        found = []
        for name, limits in zip(parts.columns[first:], ranges, strict=False):
            if parts[name].between(*limits).mean() < share:
                break
            found += [] if limits is _SPARE_DAY else [name]
            if len(found) > 1 and (parts[name] % 1 == 0).all() and parts.duplicated(found).mean() < 0.1:
                return found
    return []


def counts_days(reader: NumberReader, names: list[str]) -> bool:
    """Whether the second of these parts of a date is the day of the year, by its name or since no month fits."""
    if _DAY_OF_YEAR.fullmatch(bare(names[1])) or _CALENDAR[1].fullmatch(bare(names[1])):
        return bool(_DAY_OF_YEAR.fullmatch(bare(names[1])))
    second, *third = (reader.read(name)[0] for name in names[1:3])
    return bool(np.mean(second > 12) > 0.1 or (third and (third[0] == 0).any()))


def _named(names: list[str], patterns: list[re.Pattern[str]]) -> list[str]:
    """A column for each pattern in turn, up to the first pattern that has none."""
    found: list[str] = []
    for pattern in patterns:
        matches = [name for name in names if name not in found and pattern.fullmatch(bare(name))]
        if not matches:
            break
        found.append(matches[0])
    return found


def _counts_time(reader: NumberReader, name: str) -> bool:
    """Whether a column advances evenly, or at least steadily if its name or place suggests the time."""
    columns = reader.columns
    try:
        values, _ = reader.read(name)
    except ValueError:
        return False
    values = values[np.isfinite(values)]
    spacings = np.diff(np.unique(values))
    if values.dtype.kind == "c" or len(values) < 0.9 * len(columns.lines) or len(spacings) < 0.45 * len(values):
        return False
    distinct = len(spacings) + 1 >= 0.9 * len(values)
    even = np.mean(abs(spacings / np.quantile(spacings, 0.2) - 1) < 0.01)
    steps = np.diff(values)
    steady = max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9
    if may_be_time(name) or name == next(iter(columns.cells)):
        return bool(steady or (distinct and even > 0.3))
    return bool(distinct and even > 0.8)
