"""Records that pause every weekend, on a time axis without those days."""

import calendar
from dataclasses import dataclass

import numpy as np

from ..._checks import Array

_DAY = np.timedelta64(1, "D")
_SPARSEST = 0.8  # The share of absent working days. Beyond it, the record is weekly or monthly.
_CHANCE = 1e-3  # That absent days fall on the same days of the week by accident.


@dataclass(frozen=True)
class Week:
    """The days of the week, from Monday, on which there are rows."""

    worked: tuple[bool, ...]
    origin: np.datetime64

    def squeezed(self, dates: Array) -> Array:
        """Dates as durations from the origin, counted over working days only."""
        days = dates.astype("datetime64[D]")
        return np.busday_count(self.origin, days, self.worked) * _DAY + (dates - days)

    def stretched(self, durations: Array) -> Array:
        """The inverse of `squeezed`."""
        return np.busday_offset(self.origin, durations // _DAY, weekmask=self.worked) + durations % _DAY

    def __str__(self) -> str:
        return " or ".join(day for day, worked in zip(calendar.day_name, self.worked, strict=True) if not worked)


def working_week(dates: Array) -> Week | None:
    """The week of increasing dates that always leave out the same day or two in a row, if they do."""
    if dates.dtype.kind != "M":
        return None
    days = np.unique(dates.astype("datetime64[D]"))
    worked = np.isin(np.arange(7), (days - np.datetime64("1970-01-05")) // _DAY % 7)  # That was a Monday.
    free = np.flatnonzero(~worked).tolist()
    if not (len(free) == 1 or (len(free) == 2 and free[1] - free[0] in (1, 6))):
        return None
    working, weekends = (int(np.busday_count(days[0], days[-1] + _DAY, mask.tolist())) for mask in (worked, ~worked))
    absent = 1 - len(days) / (working + 1)  # At least one, as a complete record does not show that none can be.
    fewest = 2 if free == [5, 6] else 4  # Weeks. Saturday and Sunday are the likely ones.
    if weekends < fewest * len(free) or absent > _SPARSEST or absent**weekends > _CHANCE:
        return None
    return Week(tuple(worked.tolist()), days[0])
