"""Which columns give the time, and the time stamp of each row."""

import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import ReadOptions, Report, listing
from .cells import Kind
from .columns import Columns, bare
from .dates import are_compact_dates, parse_clocks, parse_dates
from .numbers import NumberReader

_TIME_NAME = re.compile(
    r"(?:.*[\W_])?(?:time|date|datetime|timestamp|epoch|zeit|datum|fecha|tiempo|heure)(?:[\W_].*)?|t_(?:[mun]?s|sec)"
)
# Each of these is the time in one file and a measurement in the next, so the values must agree.
_COUNTER_NAME = re.compile(r"t|x|n|index|sample|step|(?:year|month|week|day|hour|minute|second|sec)s?")
_CALENDAR = [
    re.compile(names)
    for names in ("year|yr|yy|yyyy", "month|mon|mo|mm", "day|dy|dd", "hour|hr|hh", "minute|min|mn|mm", "second|sec|ss")
]
_CALENDAR_RANGES = [(1600, 2200), (1, 12), (1, 31), (0, 24), (0, 59), (0, 60)]
_DAY_OF_YEAR = re.compile(r"doy|day[ _]?of[ _]?year|yday")


@dataclass(frozen=True)
class Stamps:
    """The time of each row: numbers, durations or dates. Dates with a `zone` are held in UTC."""

    names: list[str]
    values: Array
    zone: str | None = None


def find_stamps(columns: Columns, reader: NumberReader, options: ReadOptions, report: Report) -> Stamps | None:
    """The rows' time stamps, or None if the table has none."""
    if options.time == ("none",) and "none" not in columns.cells:
        return None
    names = [columns.find(name, "--time") for name in options.time]
    if not names:
        taken = [columns.find(name, "--column") for name in options.column if name != "all"]
        taken += [columns.find(options.imag, "--imag")] if options.imag else []
        names = _time_columns(columns, reader, [name for name in columns.cells if name not in taken])
    if not names:
        name, cells = next(iter(columns.cells.items()))
        if columns.kinds[name] is Kind.TEXT and re.search(r"\d\d", cells[0]) and len(set(cells)) == len(cells):
            report.warnings.append(f"{columns.where(name, 0)} is no known form of time, so absent rows go unnoticed")
        return None

    first = names[0]
    if len(names) == 1 and columns.kinds[first] is Kind.CLOCK:
        times, _ = parse_clocks(columns.cells[first], lambda row: columns.where(first, row))
        return Stamps(names, _past_midnight(times))
    if len(names) == 1 and columns.kinds[first] is Kind.NUMBER and not are_compact_dates(columns.cells[first]):
        return Stamps(names, _numbers(columns, reader, first))
    cells = _joined(columns, reader, names)

    def where(row: int) -> str:
        written = " ".join(columns.cells[name][row] for name in names)
        return f"line {columns.lines[row]}: {written[:60]!r} in column {listing(names)}"

    dates, offsets = parse_dates(cells, options.date_order, where, report)
    if not np.isnat(offsets).all():
        if np.isnat(offsets).any():
            raise ValueError(f"{where(int(np.argmax(np.isnat(offsets))))} has no time zone, but other rows do")
        minutes = int(offsets[0] / np.timedelta64(1, "m")) if (offsets == offsets[0]).all() else 0
        zone = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
        return Stamps(names, dates - offsets, zone)
    if options.timezone:
        return Stamps(names, _to_utc(dates, options.timezone), "+00:00")
    return Stamps(names, dates)


def _time_columns(columns: Columns, reader: NumberReader, free: list[str]) -> list[str]:
    """The columns that give the time, by the strongest evidence there is."""
    numeric = [name for name in free if columns.kinds[name] is Kind.NUMBER]
    clocks = [name for name in free if columns.kinds[name] is Kind.CLOCK]
    dates = [name for name in free if columns.kinds[name] is Kind.DATE]
    dates += [name for name in numeric if len(columns.cells) > 1 and _holds_compact_dates(columns, name)]
    # A date that never changes is that of the export, unless times of day go with it.
    if dates := [name for name in dates if len(set(columns.cells[name])) > 1] or (dates if clocks else []):
        date = dates[0]
        if any(":" in cell for cell in columns.cells[date][:50]) and not clocks:
            return [date]
        repeats = len(set(columns.cells[date])) < 0.9 * len(columns.lines)
        hours = _named(numeric, _CALENDAR[3:]) or [name for name in numeric if bare(name) == "time"]
        return [date, *(clocks[:1] or hours)] if repeats else [date]
    if len(calendar := _named(free, _CALENDAR)) > 1:
        return calendar + clocks[:1] if len(calendar) == 3 else calendar
    if len(calendar := _named(numeric, [_CALENDAR[0], _DAY_OF_YEAR, *_CALENDAR[3:]])) > 1:
        return calendar
    if clocks:
        return clocks[:1]
    # A column that is called the time but cannot be read must be reported, not passed over.
    named = [name for name in free if _is_called_time(name) and columns.kinds[name] is not Kind.MISSING]
    counting = [name for name in numeric if _counts_time(columns, reader, name)]
    if sum(kind in (Kind.NUMBER, Kind.MISSING) for kind in columns.kinds.values()) == 1:
        # The only numbers are the signal, even if they rise steadily, unless they are called the time.
        named = [name for name in named if name in counting or name not in numeric]
        counting = []
    certain = [name for name in named if name in counting] or [name for name in named if _is_just_time(name)]
    return (certain or counting)[:1] or _unnamed_calendar(columns, numeric)


def _holds_compact_dates(columns: Columns, name: str) -> bool:
    """Whether numbers like 20240131 are dates. Six digits are too easily a measurement to go by their look alone."""
    cells = columns.cells[name]
    return are_compact_dates(cells) and (len(cells[0]) > 6 or len(set(cells)) > 0.9 * len(cells))


def _unnamed_calendar(columns: Columns, numeric: list[str]) -> list[str]:
    """Adjacent columns that hold year, month, day and so on: as many as it takes to tell the rows apart."""
    found: list[str] = []
    for name in numeric[:8]:
        low, high = _CALENDAR_RANGES[len(found)]
        values = pd.to_numeric(pd.Series(columns.cells[name]), errors="coerce")
        found = [*found, name] if values.between(low, high).mean() > 0.9 else []
        distinct = len(set(zip(*(columns.cells[part] for part in found), strict=True)))
        if len(found) > 1 and distinct > 0.9 * len(values) and (values % 1 == 0).all():
            return found
        if len(found) == len(_CALENDAR_RANGES):
            break
    return []


def _is_called_time(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(bare(name)) or re.match(r"t(?: ?[(\[/]|$)", name))  # T is a temperature.


def _is_just_time(name: str) -> bool:
    """Whether a name starts with the word for time, unlike 'response time'."""
    return _is_called_time(re.split(r"[\W_]", name)[0])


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
        values = reader.numbers(name)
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
    if _COUNTER_NAME.fullmatch(bare(name)) or _is_called_time(name) or name == next(iter(columns.cells)):
        return bool(steady or (distinct and even > 0.3))
    return bool(distinct and even > 0.8)


def _numbers(columns: Columns, reader: NumberReader, name: str) -> Array:
    """A numeric time column. Integers stay integers, since floats would blur nanoseconds since 1970."""
    try:
        return np.array(list(columns.cells[name]), dtype=np.int64)
    except (ValueError, OverflowError):
        pass
    try:
        values = reader.numbers(name)
    except ValueError as error:
        raise ValueError(str(error).replace("or pass --missing", "or remove the row with")) from None
    faulty = ~np.isfinite(values) | (values.imag != 0)
    if faulty.any():
        raise ValueError(f"{columns.where(name, int(np.argmax(faulty)))} is not a time; correct or remove that row")
    return values.real


def _joined(columns: Columns, reader: NumberReader, names: list[str]) -> Array:
    """One text for each row, from a date or its parts, followed by a time of day or its parts."""
    cells = [columns.cells[name] for name in names]
    if len(names) == 1 or columns.kinds[names[0]] is Kind.DATE or are_compact_dates(cells[0]):
        days, used = cells[0], 1
    elif _DAY_OF_YEAR.fullmatch(bare(names[1])):
        parsed = pd.to_datetime(cells[0] + " " + cells[1], format="%Y %j", errors="coerce")
        days, used = np.datetime_as_string(parsed.to_numpy(), "D").astype(object), 2
    else:
        year, month, day = (
            np.array([cell.removesuffix(".0") for cell in column], dtype=object)
            for column in [*cells, np.full(len(cells[0]), "1")][:3]
        )
        days, used = year + "-" + month + "-" + day, 3
    rest = names[used:]
    if not rest:
        return days
    if columns.kinds[rest[0]] is Kind.CLOCK:
        return np.array([re.sub(r"[T ]00:00:00$", "", day) for day in days], dtype=object) + " " + cells[used]
    parts = [_numbers(columns, reader, name) for name in rest]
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


def _to_utc(dates: Array, zone: str) -> Array:
    """Local times in UTC. Of an hour that occurs twice, the earlier row is summer time."""
    try:
        info = ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"--timezone {zone!r} is not a time zone such as Europe/Berlin") from None
    local = pd.DatetimeIndex(dates)
    aware = local.tz_localize(info, ambiguous=~local.duplicated(), nonexistent="NaT")
    if aware.hasnans:
        raise ValueError(f"--timezone {zone}: the clocks there skip {local[aware.isna()][0]}")
    return aware.tz_convert(None).to_numpy().astype("datetime64[us]")
