"""Local times, and the days on which the clocks change."""

from contextlib import suppress
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from ..._checks import Array

_HOUR, _INSTANT = np.timedelta64(1, "h"), np.timedelta64(1, "us")
# One zone for each of the common rules of summer time.
_ZONES = ("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "Australia/Sydney", "Pacific/Auckland")


def to_utc(dates: Array, zone: str) -> Array:
    """Local times in UTC, or NaT if the clocks skip them. In a repeated hour, the rows' order tells which is which."""
    try:
        info = ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"--timezone {zone!r} is not a time zone such as Europe/Berlin") from None
    local = pd.DatetimeIndex(dates)
    summer = ~local.duplicated("first" if dates[0] <= dates[-1] else "last")
    utc = local.tz_localize(info, ambiguous=summer, nonexistent="NaT").tz_convert(None).to_numpy().astype(dates.dtype)
    if (skipped := np.isnat(utc)).any():  # A meter may stamp the moment of the change by the old time.
        before = (local[skipped] - _INSTANT).tz_localize(info, ambiguous="NaT", nonexistent="NaT")
        moments = before.tz_convert(None).to_numpy().astype(dates.dtype) + _INSTANT
        utc[skipped] = np.where(np.isin(moments, utc), np.datetime64("NaT"), moments)
    return utc


def spring_change(dates: Array, step: float) -> tuple[int, str] | None:
    """Among increasing local times, the first after a gap that is just a clock change, and a zone that has it."""
    excess = np.diff(dates) / _HOUR - 1 - step / 3600
    after = 1 + np.flatnonzero(abs(excess) < min(step / 3600, 1) / 4)
    for zone in _ZONES if step <= 3600 and len(after) else ():
        with suppress(ValueError):  # This system has no such zone.
            offsets = [ends - to_utc(ends, zone) for ends in (dates[after - 1], dates[after])]
            if (changed := offsets[1] - offsets[0] == _HOUR).any():
                return int(after[np.argmax(changed)]), zone
    return None


def autumn_zone(date: np.datetime64) -> str | None:
    """A zone in which this local time occurs twice."""
    for zone in _ZONES:
        with suppress(ValueError):
            if np.ptp(to_utc(np.array([date, date]), zone)) == _HOUR:
                return zone
    return None
