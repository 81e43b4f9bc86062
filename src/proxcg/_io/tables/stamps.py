"""Which columns give the time, and the time stamp of each row."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import Report
from .cells import Kind, plain
from .columns import Columns, bare
from .dates import are_compact_dates, parse_clocks, parse_dates
from .groups import Groups, advice, are_interleaved, candidates, grouped_by
from .names import is_called_time, is_just_time, may_be_time
from .numbers import NumberReader

_CALENDAR = [
    re.compile(names)
    for names in ("year|yr|yy|yyyy", "month|mon|mo|mm", "day|dy|dd", "hour|hr|hh", "minute|min|mn|mm", "second|sec|ss")
]
_YEARS, _DAYS, _CLOCK = (1600, 2200), [(1, 12), (1, 31)], [(0, 24), (0, 59), (0, 60)]
_SPARE_DAY = (0, 366)  # The day of the year, where the month and the day follow it.
_UNNAMED_CALENDARS = [[_YEARS, *_DAYS, *_CLOCK], [_YEARS, _SPARE_DAY, *_DAYS, *_CLOCK], [_YEARS, (1, 366), *_CLOCK]]
_DAY_OF_YEAR = re.compile(r"doy|day[ _]?of[ _]?year|yday")
_SAMPLE_NUMBER = re.compile(r"x|n|i|no\.?|nr|index|sample|seq(?:uence)?|point|record|column\d+")
_UNIX_TIMES = (2e8, 2.0**32)  # Seconds since 1970, from 1976 to 2106. Smaller numbers count from some other start.
_UNIX_START = np.datetime64("1970-01-01", "us")


@dataclass(frozen=True)
class Stamps:
    """The time of each row.

    Attributes
    ----------
    names : list of str
        The columns that give it.
    values : (n,) array
        Numbers, durations or dates.
    zone : str or None
        The offset from UTC in which to write dates. With one, they are held in UTC or else in `local` time.
    local : str or None
        The user's time zone.
    epoch : float or None
        For dates that the file has as numbers, their unit in seconds.
    """

    names: list[str]
    values: Array
    zone: str | None = None
    local: str | None = None
    epoch: float | None = None

    @property
    def counts_samples(self) -> bool:
        """Whether the stamps only number the samples."""
        return self.values.dtype.kind == "i" and bool(_SAMPLE_NUMBER.fullmatch(bare(self.names[0])))

    def as_written(self, times: Array) -> Array:
        """Times as the output has them: Unix time stays a number."""
        if not self.epoch:
            return times
        since, unit = times - _UNIX_START, np.timedelta64(round(1e6 * self.epoch), "us")
        return since / unit if (since % unit).any() else since // unit


def find_stamps(reader: NumberReader, groups: Groups, report: Report) -> Stamps | None:
    """The rows' time stamps, or None if the table has none."""
    columns, options = reader.columns, reader.options
    if options.time == ("none",) and "none" not in columns.cells:
        return None
    names = [columns.find(name, "--time") for name in options.time] or _detect(reader, groups, report)
    if not names:
        return None
    first = names[0]

    def where(row: int) -> str:
        return columns.where(names, row)

    if len(names) == 1 and columns.kinds[first] is Kind.CLOCK:
        times, _ = parse_clocks(columns.cells[first], where)
        for rows in groups.rows.values():
            times[rows] = _past_midnight(times[rows])
        return Stamps(names, times)
    if len(names) == 1 and columns.kinds[first] is Kind.NUMBER and not look_like_dates(columns, first):
        return _numeric_stamps(columns, first, _numbers(reader, first), report)
    if len(names) == 1 and not columns.is_text(first) and columns.kinds[first] is Kind.DATE:
        dates = columns.cells[first]
        if np.isnat(dates).any():
            raise _no_time(columns, first, int(np.argmax(np.isnat(dates))))
        if dates.dtype.kind == "m" or first in columns.in_utc:
            return Stamps(names, dates, "+00:00" if first in columns.in_utc else None)
    else:
        in_parts = len(names) > 1 and columns.kinds[first] is Kind.NUMBER  # Those start with the year.
        dates, offsets = parse_dates(
            _joined(reader, names), options.date_order or ("ymd" if in_parts else None), where, report
        )
        if not np.isnat(offsets).all():
            if np.isnat(offsets).any():
                raise ValueError(f"{where(int(np.argmax(np.isnat(offsets))))} has no time zone, but other rows do")
            minutes = int(offsets[0] / np.timedelta64(1, "m")) if (offsets == offsets[0]).all() else 0
            zone = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
            return Stamps(names, dates - offsets, zone)
    return Stamps(names, dates, "+00:00" if options.timezone else None, options.timezone)


def _detect(reader: NumberReader, groups: Groups, report: Report) -> list[str]:
    """The time columns, among those that have no other purpose. In a long table, one group shows them."""
    columns, options = reader.columns, reader.options
    wanted = [*(name for name in options.column if name != "all"), *filter(None, [options.imag])]
    taken = {*groups.names, *(name for each in wanted for name in columns.find_all(each, "--column"))}

    def in_largest(groups: Groups) -> list[str]:
        part = columns.take(max(groups.rows.values(), key=lambda rows: len(columns.lines[rows])))
        free = [name for name in columns.cells if name not in taken and name not in groups.names]
        return _time_columns(part, NumberReader(part, options, Report()) if groups.names else reader, free)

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
    return []


def _numeric_stamps(columns: Columns, name: str, numbers: Array, report: Report) -> Stamps:
    """Numbers as they are, or as dates if they count seconds or milliseconds since 1970."""
    for unit, word in ((1.0, "seconds"), (1e-3, "milliseconds")):
        plausible = _UNIX_TIMES[0] < unit * numbers.min() and unit * numbers.max() < _UNIX_TIMES[1]
        if plausible and (may_be_time(name) or not columns.named or re.search("unix|utc|stamp|^dt$|_at$", bare(name))):
            report.notes.append(f"{name!r} is in {word} since 1970")
            whole, fraction = np.divmod(numbers, 1)
            ticks = whole.astype(np.int64) * round(1e6 * unit) + np.rint(1e6 * unit * fraction).astype(np.int64)
            return Stamps([name], _UNIX_START + ticks.astype("timedelta64[us]"), "+00:00", epoch=unit)
    return Stamps([name], numbers)


def _time_columns(columns: Columns, reader: NumberReader, free: list[str]) -> list[str]:
    """The columns that give the time, by the strongest evidence there is."""
    numeric = [name for name in free if columns.kinds[name] is Kind.NUMBER]
    clocks = [name for name in free if columns.kinds[name] is Kind.CLOCK]
    dates = [name for name in free if columns.kinds[name] is Kind.DATE]
    dates += [name for name in numeric if len(columns.cells) > 1 and _holds_compact_dates(columns, name)]
    hours = _named(numeric, _CALENDAR[3:])
    # A date that never changes is that of the export, unless times of day go with it.
    if dates := [name for name in dates if (columns.cells[name] != columns.cells[name][0]).any()] or (
        dates if clocks or hours else []
    ):
        date = dates[0]
        if columns.is_text(date) and any(":" in cell for cell in columns.cells[date][:50]) and not clocks:
            return [date]
        repeats = len(pd.unique(columns.cells[date])) < 0.9 * len(columns.lines)
        hours = hours or [name for name in numeric if bare(name) == "time"]
        whole_days = columns.is_text(date) or not re.search(
            r"[1-9]", "".join(t[10:] for t in columns.text(date, slice(50)))
        )
        return [date, *(clocks[:1] or hours)] if repeats and (whole_days or clocks) else [date]
    if len(calendar := _named(free, _CALENDAR)) > 1:
        return calendar + clocks[:1] if len(calendar) == 3 else calendar
    if len(calendar := _named(numeric, [_CALENDAR[0], _DAY_OF_YEAR, *_CALENDAR[3:]])) > 1:
        return calendar
    if clocks:
        return clocks[:1]
    # A column that is called the time but cannot be read must be reported, not passed over.
    named = [name for name in free if is_called_time(name) and columns.kinds[name] is not Kind.MISSING]
    counting = [name for name in numeric if _counts_time(columns, reader, name)]
    if sum(kind in (Kind.NUMBER, Kind.MISSING) for kind in columns.kinds.values()) == 1:
        # The only numbers are the signal, even if they rise steadily, unless they are called the time.
        named = [name for name in named if name in counting or name not in numeric]
        counting = []
    certain = [name for name in named if name in counting] or [name for name in named if is_just_time(name)]
    return (certain or counting)[:1] or _unnamed_calendar(columns, numeric)


def _holds_compact_dates(columns: Columns, name: str) -> bool:
    """Whether numbers like 20240131 are dates. Six digits are too easily a measurement to go by their look alone."""
    cells = columns.cells[name]
    long = len(_digits(columns.text(name, [0]))[0]) > 6
    return look_like_dates(columns, name) and (long or len(pd.unique(cells)) > 0.9 * len(cells))


def look_like_dates(columns: Columns, name: str) -> bool:
    """Whether a column of numbers could be dates such as 20240131."""
    return are_compact_dates(_digits(columns.text(name, slice(None, None, len(columns.lines) // 500 + 1))))


def _digits(cells: Array) -> Array:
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


def _counts_days(reader: NumberReader, names: list[str]) -> bool:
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


def _counts_time(columns: Columns, reader: NumberReader, name: str) -> bool:
    """Whether a column advances evenly, or at least steadily if its name or place suggests the time."""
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


def _numbers(reader: NumberReader, name: str) -> Array:
    """A numeric time column. Integers stay integers, since floats would blur nanoseconds since 1970."""
    cells = reader.columns.cells[name]
    if cells.dtype.kind != "f":
        with suppress(ValueError, OverflowError):
            return cells.astype(np.int64)
    values, _ = reader.read(name)
    if (faulty := ~np.isfinite(values) | (values.imag != 0)).any():
        raise _no_time(reader.columns, name, int(np.argmax(faulty)))
    return values.real


def _no_time(columns: Columns, name: str, row: int) -> ValueError:
    return ValueError(f"{columns.where(name, row)} is not a time; correct or remove that row")


def _joined(reader: NumberReader, names: list[str]) -> Array:
    """One text for each row, from a date or its parts, followed by a time of day or its parts."""
    columns = reader.columns
    cells = [
        _digits(columns.text(name)) if columns.kinds[name] is Kind.NUMBER else columns.text(name) for name in names
    ]
    if len(names) == 1 or columns.kinds[names[0]] is Kind.DATE or are_compact_dates(cells[0]):
        days, used = cells[0], 1
    elif _counts_days(reader, names):
        parsed = pd.to_datetime(cells[0] + " " + cells[1], format="%Y %j", errors="coerce")
        days, used = np.datetime_as_string(parsed.to_numpy(), "D").astype(object), 2
    else:
        year, month, day = [*cells, np.full(len(cells[0]), "1", dtype=object)][:3]
        days, used = year + "-" + month + "-" + day, 3
    rest = names[used:]
    if not rest:
        return days
    codes, distinct = pd.factorize(days)
    days = np.array([re.sub(r"[T ]00:00:00[.0]*$", "", day) for day in distinct], dtype=object)[codes]
    if columns.kinds[rest[0]] is Kind.CLOCK:
        return days + " " + cells[used]
    parts = [_numbers(reader, name) for name in rest]
    if len(parts) == 1 and parts[0].max() > 24:  # HHMM or HHMMSS
        digits = parts[0] * (100 if parts[0].max() <= 2400 else 1)
        parts = [digits // 10000, digits // 100 % 100, digits % 100]
    seconds = sum(part * unit for part, unit in zip(parts, (3600, 60, 1), strict=False))
    clocks = [f" {s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:09.6f}" for s in np.round(seconds, 6).tolist()]
    return days + np.array(clocks, dtype=object)


def _past_midnight(times: Array) -> Array:
    """Times of day without a date, counted on through midnight if the rows are otherwise in order."""
    steps, day = np.diff(times), np.timedelta64(24, "h")
    wraps = steps < -day / 2
    if times.max() > day or (steps[~wraps] < np.timedelta64(0, "s")).any():
        return times
    return times + day * np.append(0, np.cumsum(wraps))
