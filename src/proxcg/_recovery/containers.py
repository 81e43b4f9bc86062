"""pandas objects in, and the same kind out."""

import dataclasses
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._checks import Array, as_array
from .._grid import find_grid
from .result import FIGURE_FIELDS, SAMPLE_FIELDS, Recovery


def samples_of(series: pd.Series, name: str) -> Array:
    """The values as float64 or complex128, with NaN for every kind of missing value."""
    if series.dtype.kind in "mM":
        raise TypeError(f"{name} must hold numbers, not {series.dtype}")
    plain = isinstance(series.dtype, np.dtype) and series.dtype.kind != "O"
    return as_array(series.to_numpy() if plain else series.to_numpy(object, na_value=np.nan), name, finite=False)


def aligned_mask(mask: Any, data: pd.Series | pd.DataFrame) -> Any:
    """A mask as an array. One with labels must have the data's, since it is applied by position."""
    if not isinstance(mask, pd.Series | pd.DataFrame):
        return mask
    if mask.ndim != data.ndim or not all(map(pd.Index.equals, mask.axes, data.axes)):
        raise ValueError("mask must have the same index and columns as data")
    return np.array(mask.astype(object).to_numpy(na_value=False).tolist())


def sampling_interval(index: pd.Index) -> float:
    """The step of a regular index, in seconds for dates and durations; 1 for an index of mere labels."""
    stamps = _stamps(index)
    if stamps is None or len(stamps) < 2:
        return 1.0
    if index.hasnans or not (stamps[1:] > stamps[:-1]).all():
        raise ValueError(
            "the index of data must increase, without repeats or missing labels; "
            "sort it, or pass data.to_numpy() if the rows are consecutive samples"
        )
    grid = find_grid(stamps)
    faults = np.union1d(grid.strays, 1 + np.flatnonzero(np.diff(grid.positions) > 1)).astype(int)
    if len(faults) and getattr(index, "freq", None) is None:  # Business days are regular by declaration.
        raise ValueError(
            f"the index of data is not regular at {index[faults[0]]}; give absent rows a NaN with "
            "data.asfreq(...) or data.reindex(...), or pass data.to_numpy() if the rows are consecutive samples"
        )
    return grid.step


def _stamps(index: pd.Index) -> Array | None:
    if isinstance(index, pd.MultiIndex):
        raise ValueError("data has a MultiIndex; unstack it so that each signal is a column")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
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


def labelled(recovery: Recovery, data: pd.Series | pd.DataFrame, axis: int = 0) -> Recovery:
    """The result with the labels of the data. `axis` is the one along which a frame's signals run."""
    changes: dict[str, Any] = {
        name: like(getattr(recovery, name), data, axis, keep_text=name != "signal") for name in SAMPLE_FIELDS
    }
    if isinstance(data, pd.DataFrame):
        names = data.axes[1 - axis]
        changes |= {name: pd.Series(getattr(recovery, name), names, name=name) for name in FIGURE_FIELDS}
        changes["_weights"] = {name: pd.Series(each, names, name=name) for name, each in recovery.models.items()}
    return dataclasses.replace(recovery, **changes)


def like(values: Array, data: pd.Series | pd.DataFrame, axis: int, *, keep_text: bool = False) -> Any:
    """Values with the labels of the data. Real columns stay real beside complex ones.

    With `keep_text`, columns of text or dates stay as they were.
    """
    if isinstance(data, pd.Series):
        return pd.Series(values, data.index, name=data.name)
    frame = pd.DataFrame(values, data.index, data.columns)
    for place in range(data.shape[1]) if axis == 0 and values.dtype.kind != "b" else ():
        try:
            if samples_of(data.iloc[:, place], "data").dtype != values.dtype:
                frame.isetitem(place, values[:, place].real)
        except TypeError:
            if keep_text:
                frame.isetitem(place, data.iloc[:, place].copy())
    return frame
