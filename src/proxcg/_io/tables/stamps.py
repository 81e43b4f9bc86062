"""The time stamp of each row."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import Report
from .cells import Kind
from .columns import Columns, bare
from .dates import are_compact_dates, parse_clocks, parse_dates
from .groups import Groups
from .names import may_be_time, suggests_time
from .numbers import NumberReader
from .time_columns import QUARTER, counts_days, digits, find_time_columns, look_like_dates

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
    names = [columns.find(name, "--time") for name in options.time] or find_time_columns(reader, groups, report)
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


def _numeric_stamps(columns: Columns, name: str, numbers: Array, report: Report) -> Stamps:
    """Numbers as they are, or as dates if they count seconds or milliseconds since 1970."""
    for unit, word in ((1.0, "seconds"), (1e-3, "milliseconds")):
        plausible = _UNIX_TIMES[0] < unit * numbers.min() and unit * numbers.max() < _UNIX_TIMES[1]
        if plausible and (may_be_time(name) or suggests_time(name) or not columns.named):
            report.notes.append(f"{name!r} is in {word} since 1970")
            whole, fraction = np.divmod(numbers, 1)
            ticks = whole.astype(np.int64) * round(1e6 * unit) + np.rint(1e6 * unit * fraction).astype(np.int64)
            return Stamps([name], _UNIX_START + ticks.astype("timedelta64[us]"), "+00:00", epoch=unit)
    return Stamps([name], numbers)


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
    cells = [digits(columns.text(name)) if columns.kinds[name] is Kind.NUMBER else columns.text(name) for name in names]
    if len(names) == 1 or columns.kinds[names[0]] is Kind.DATE or are_compact_dates(cells[0]):
        days, used = cells[0], 1
    elif QUARTER.fullmatch(bare(names[1])):
        days, used = np.array([f"{y}q{q.lstrip('Qq')}" for y, q in zip(*cells[:2], strict=True)], dtype=object), 2
    elif counts_days(reader, names):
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
        clock = parts[0] * (100 if parts[0].max() <= 2400 else 1)
        parts = [clock // 10000, clock // 100 % 100, clock % 100]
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
