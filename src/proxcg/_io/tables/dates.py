"""Dates and times of day, as people write them, to NumPy's.

pandas settles day against month from the first row, or row by row, and says nothing. Here the whole
column settles it, or the user does.
"""

import datetime
import re
import sys
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import Report
from .cells import plain

Where: TypeAlias = Callable[[int], str]  # Describes a row for a message.

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_CLOCK = re.compile(
    r"(\d+):([0-5]?\d)(?::([0-5]\d|60)([.,]\d+)?)? ?([ap]m)?"
    r" ?(?:z|[a-z]{3,4})? ?(?:([+-])(\d\d):?(\d\d)?)?"
)
_ISO = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z| UTC|[+-]\d\d:?\d\d|)")
_AFTER_TEN = re.compile(r"[ T]\d\d:[\d:.,]+")
_NO_HOURS = re.compile(r"^(?=\d+:\d\d\.\d)")  # Minutes, and seconds with a fraction.
_FIRST_CLOCK = re.compile(r"(?:[t_:]|,? +)(?=\d\d?:\d\d)")
_YEAR_LAST = re.compile(r"^([a-z]{3} .*?)( \d\d:.*)( \d{4})$")  # Tue Jan 31 12:00:00 2024
_COMPACT = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d)[t_ :]?(\d\d)(\d\d)?(\d\d)?(z|[+-]\d{4})?")
_COMPACT_DAY = re.compile(
    r"(?:1[6-9]|2[01])\d\d(?:0[1-9]|1[0-2])(?:(?:0[1-9]|[12]\d|3[01])(?:[0-2]\d(?:[0-5]\d){0,2})?)?"
)


def are_compact_dates(cells: Array) -> bool:
    """Whether a column of numbers is YYYYMM, YYYYMMDD, or that with hours, minutes and seconds."""
    sample = cells[:: len(cells) // 500 + 1]
    if np.mean([bool(_COMPACT_DAY.fullmatch(cell)) for cell in sample]) < 0.9:
        return False
    return len(sample[0]) != 10 or sample[0] >= "19"  # Ten digits from 16... on are Unix time.


def parse_dates(cells: Array, order: str | None, where: Where, report: Report) -> tuple[Array, Array]:
    """The dates as the clock on the wall shows them, and their offsets from UTC (NaT if not given)."""
    if (iso := _parse_iso(cells)) is not None:
        return iso
    codes, distinct, clocks = _days_and_clocks(cells)
    dates = _parse_days(list(distinct), order, lambda day: where(int(np.argmax(codes == day))), report)
    times, offsets = parse_clocks(clocks, where)
    late = times > np.timedelta64(24, "h")
    if late.any():
        raise ValueError(f"{where(int(np.argmax(late)))} is not a time of day")
    return dates[codes] + times, offsets


def parse_clocks(cells: Array, where: Where) -> tuple[Array, Array]:
    """Times of day as durations since midnight, and their offsets from UTC (NaT if not given)."""
    codes, distinct = pd.factorize(cells)
    seconds = np.empty((len(distinct), 2))
    for code, cell in enumerate(distinct):
        match = _CLOCK.fullmatch(_NO_HOURS.sub("0:", plain(cell)))
        if not match:
            raise ValueError(f"{where(int(np.argmax(codes == code)))} is not a time; correct or remove that row")
        hour, minute, second, fraction, half, sign, zone_hours, zone_minutes = match.groups("")
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        time = 3600 * hours + 60 * int(minute) + float(f"0{second}{fraction.replace(',', '.')}")
        offset = 0 if re.search("z|utc|gmt", match[0]) else np.nan
        if sign:
            offset = int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
        seconds[code] = time, offset
    times, offsets = np.rint(1e6 * seconds[codes].T).astype("timedelta64[us]")
    return times, offsets


def _parse_iso(cells: Array) -> tuple[Array, Array] | None:
    """Dates that are all in one ISO form with one offset, which leave nothing to settle. pandas reads them faster."""
    form = _ISO.fullmatch(cells[0])
    if not form or len(set(map(len, cells))) > 1 or (form[1] and not all(cell.endswith(form[1]) for cell in cells)):
        return None
    try:
        dates = pd.to_datetime([cell.removesuffix(form[1]) for cell in cells] if form[1] else cells, format="ISO8601")
    except ValueError:
        return None
    if not isinstance(dates, pd.DatetimeIndex) or dates.tz or dates.hasnans:
        return None
    offset = parse_clocks(np.array([f"0:00{form[1]}"], dtype=object), str)[1]
    return dates.round("us").to_numpy().astype("datetime64[us]"), np.broadcast_to(offset, len(cells))


def _days_and_clocks(cells: Array) -> tuple[Array, Array, Array]:
    """For each cell the index of its day, the distinct days, and for each cell the time of day."""
    codes, ends = pd.factorize(np.array([cell[10:] for cell in cells], dtype=object))
    if all(_AFTER_TEN.fullmatch(end) for end in ends):  # As in most forms: a shortcut for long files.
        days, distinct = pd.factorize(np.array([cell[:10] for cell in cells], dtype=object))
        return days, np.frompyfunc(plain, 1, 1)(distinct), np.array([end[1:] for end in ends], dtype=object)[codes]
    days, clocks = np.frompyfunc(lambda cell: tuple(map(sys.intern, _split(plain(cell)))), 1, 2)(cells)
    return (*pd.factorize(days), clocks)


def _split(cell: str) -> tuple[str, str]:
    """The day and the time of day. Of an interval, those of its start."""
    cell = _YEAR_LAST.sub(r"\1\3\2", cell.partition(" - ")[0])
    if compact := _COMPACT.fullmatch(cell):
        day, hour, minute, second, zone = compact.groups("")
        return day, f"{hour}:{minute or '00'}:{second or '00'}{zone}"
    day, *clock = _FIRST_CLOCK.split(cell, maxsplit=1)
    return day, clock[0] if clock else "0:00"


def _parse_days(days: list[str], order: str | None, where: Where, report: Report) -> Array:
    """Distinct days, in the one order of day, month and year that fits them all."""
    if order is not None and order not in _ORDERS:
        raise ValueError("--date-order must be dmy, mdy or ymd")
    fields = [_fields(day) for day in days]
    if order is None and all(re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", day) for day in days):
        order = "dmy" if not np.isnat(_read_days(fields, "dmy")).any() else None  # As all who write dots do.
    readings = {name: _read_days(fields, name) for name in ([order] if order else _ORDERS)}
    valid = {name: dates for name, dates in readings.items() if not np.isnat(dates).any()}
    if not valid:
        faults = min((np.isnat(dates) for dates in readings.values()), key=np.sum)
        raise ValueError(f"{where(int(np.argmax(faults)))} is not a date; correct or remove that row")
    # 21/03/10 can nearly always be read year first. That is in doubt only if it brings the dates closer.
    if len(valid) > 1 and "ymd" in valid and np.ptp(valid["ymd"]) > min(map(np.ptp, valid.values())):
        del valid["ymd"]
    (name, dates), *rivals = valid.items()
    for rival, other in rivals:
        if (other != dates).any():
            raise ValueError(
                f"{where(int(np.argmax(other != dates)))} may be {_ORDERS[name]} or {_ORDERS[rival]}; "
                f"pass --date-order {name} or --date-order {rival}"
            )
    if not rivals and fields[0] and len(fields[0][0]) < 4:
        report.notes.append(f"dates are {_ORDERS[name]}")
    return dates


def _fields(day: str) -> list[str]:
    """The numbers and the month's name in a date, with the first of the month if it names no day."""
    if day.isdigit():
        return [day[:4], day[4:6], day[6:] or "1"] if len(day) in (6, 8) else []
    if quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])", day):
        return [quarter[1], str(3 * int(quarter[2]) - 2), "1"]
    words = re.findall(r"[0-9]+|[a-z]{3,}", day)
    fields = [word[:3] if word.isalpha() else word for word in words if not word.startswith(_WEEKDAYS)]
    if len(fields) != 2:
        return fields
    month, year = fields[::-1] if len(fields[0]) == 4 else fields
    return [year, month, "1"] if len(year) == 4 else ["1", month, year] if month in _MONTHS else []


def _read_days(fields: list[list[str]], order: str) -> Array:
    """The dates in this order of the fields, with NaT for those that cannot be read so."""
    named = [_name_fields(parts, order) for parts in fields]
    first_year = _first_year({int(year) for year, _, _ in named if len(year) == 2 and year.isdigit()})
    dates = np.full(len(fields), "NaT", dtype="datetime64[us]")
    for index, (year, month, day) in enumerate(named):
        try:
            full_year = {4: int(year), 2: first_year + (int(year) - first_year) % 100}[len(year)]
            number = _MONTHS.index(month) + 1 if month in _MONTHS else int(month)
            dates[index] = datetime.date(full_year, number, int(day))
        except (KeyError, ValueError, OverflowError):
            continue
    return dates


def _name_fields(fields: list[str], order: str) -> tuple[str, str, str]:
    """Year, month and day. A four-digit year in front, or a month's name, overrules the order."""
    if len(fields) != 3:
        return "", "", ""
    if len(fields[0]) == 4:
        order = "ymd"
    elif fields[0] in _MONTHS:
        order = "mdy"
    elif fields[1] in _MONTHS and order == "mdy":
        order = "dmy"
    return fields[order.index("y")], fields[order.index("m")], fields[order.index("d")]


def _first_year(years: set[int]) -> int:
    """The year in which a record with these two-digit years starts: the one after their widest gap."""
    if not years:
        return 0
    ordered = sorted(years)
    first = ordered[int(np.argmax(np.diff(ordered, prepend=ordered[-1] - 100)))]
    return first + (2000 if first < 50 and first == ordered[0] else 1900)
