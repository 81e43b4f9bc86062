"""Whether labels say that the rows are consecutive samples, and how far apart."""

import warnings

import numpy as np
import pandas as pd

from ..._checks import Array
from ..._grid import find_grid


def sampling_interval(index: pd.Index, name: str, remedy: str, escape: str, *, may_fall: bool = False) -> float:
    """The step of regular labels, in seconds for dates and durations; 1 for mere names.

    An error calls the labels `name`, and offers a `remedy` for absent rows and an `escape` for consecutive ones.
    """
    if may_fall and len(index) > 1 and (ends := stamps_of(index[[0, -1]])) is not None and ends[0] > ends[1]:
        index = index[::-1]
    stamps = stamps_of(index)
    if stamps is None or len(stamps) < 2:
        return 1.0
    if index.hasnans or not (stamps[1:] > stamps[:-1]).all():
        raise ValueError(
            f"{name} must increase, without repeats or missing labels; for a regular signal sort it, "
            f"or {escape} if the rows are consecutive samples"
        )
    grid = find_grid(stamps)
    faults = np.union1d(grid.strays, 1 + np.flatnonzero(np.diff(grid.positions) > 1)).astype(int)
    if len(faults) and not _follows_a_calendar(index):
        raise ValueError(
            f"{name} is not regular at {index[faults[0]]}; give absent rows a NaN with {remedy}, "
            f"or {escape} if the rows are consecutive samples"
        )
    return grid.step


def stamps_of(index: pd.Index) -> Array | None:
    """The labels as numbers, dates or durations, if they are such."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError("data has a MultiIndex; unstack it so that each signal is a column")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif type(index).__name__ == "CFTimeIndex":  # A model's calendar, whose dates NumPy does not have.
        return (index.asi8 - index.asi8[0]).astype("timedelta64[us]")
    elif index.inferred_type in ("date", "datetime", "string"):
        try:  # Dates that were never parsed can have absent rows too.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                index = pd.to_datetime(index, utc=True)
        except (ValueError, OverflowError):
            return None
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        local = index.tz_localize(None)
        daily = (local == local.normalize()).all()  # A day is a step even when the clocks change.
        index = local if daily else index.tz_convert(None)
    stamps = np.asarray(index.infer_objects())
    return stamps if stamps.dtype.kind in "iufmM" else None


def _follows_a_calendar(index: pd.Index) -> bool:
    """Business days and the like are regular. The `freq` of periods is only their length."""
    if isinstance(index, pd.PeriodIndex):
        return len(np.unique(np.diff(index.asi8))) == 1
    if getattr(index, "freq", None) is not None:
        return True
    stamps = stamps_of(index)
    if stamps is None or stamps.dtype.kind != "M":
        return False
    days = stamps.astype("datetime64[D]")
    return bool(np.is_busday(days).all() and (np.busday_count(days[:-1], days[1:]) == 1).all())
