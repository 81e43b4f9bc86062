"""pandas Series and DataFrames."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import Array, as_array
from .arrays import Container
from .regularity import sampling_interval, stamps_of

_CLOCKS = frozenset({"t", "time", "timestamp", "date", "datetime", "epoch", "year"})  # Names of numbers that are times.


class SeriesContainer(Container):
    def __init__(self, data: Any, axis: Any) -> None:
        super().__init__(data, axis)
        self.name = "" if data.ndim > 1 or data.name is None else str(data.name)

    @cached_property
    def samples(self) -> Array:
        return _numbers(self.data, "data")

    @property
    def times(self) -> pd.Index:
        return self.data.axes[self.axis or 0]

    def step(self) -> float:
        remedy = "data.asfreq(...) or data.reindex(...)"
        return sampling_interval(self.times, "the index of data", remedy, "pass data.to_numpy()")

    def aligned(self, mask: Any) -> Any:
        """One with labels must have the data's, since it is applied by position."""
        if not isinstance(mask, pd.Series | pd.DataFrame):
            return mask
        if mask.ndim != self.data.ndim or not all(map(pd.Index.equals, mask.axes, self.data.axes)):
            raise ValueError("mask must have the same index and columns as data")
        return np.array(mask.astype(object).to_numpy(na_value=False).tolist())

    def like(self, values: Array, field: str) -> Any:
        return pd.Series(values, self.data.index, name=self.data.name)


class FrameContainer(SeriesContainer):
    """Each column is a signal, or with axis 1 each row. Text and times pass through."""

    remedy = "data.set_index({0!r}).asfreq(...)"

    def __init__(self, data: Any, axis: Any) -> None:
        super().__init__(data, 0 if axis is None else axis)
        if data.empty:
            raise ValueError("data is empty")

    @cached_property
    def samples(self) -> Array:
        return np.stack([values for values, _ in self._signals], axis=0 if self._by_rows else 1)

    @property
    def labels(self) -> Sequence[Sequence[Hashable]]:
        return [list(self.data.axes[not self._by_rows])]

    @cached_property
    def passed(self) -> dict[int, str]:
        faults = {number: fault for number, (_, fault) in enumerate(self._signals) if fault}
        return faults | dict.fromkeys(self._clocks[:1], "")

    @property
    def times(self) -> pd.Index:
        return pd.Index(self.data.iloc[:, self._clocks[0]]) if self._clocks else super().times

    def step(self) -> float:
        """A time column overrules the index, which then only numbers the rows."""
        return self._step_of(self._clocks[0]) if self._clocks else super().step()

    def like(self, values: Array, field: str) -> Any:
        """Real columns stay real beside complex ones. Only the model has NaN in place of text."""
        frame = pd.DataFrame(values, self.data.index, self.data.columns)
        for place, (own, _) in enumerate(() if self._by_rows or values.dtype.kind == "b" else self._signals):
            if place in self.passed and not (self.passed[place] and field == "signal"):
                frame.isetitem(place, self.data.iloc[:, place].copy())
            elif own.dtype != values.dtype:
                frame.isetitem(place, values[:, place].real)
        return frame

    def figures(self, values: Array, field: str) -> Any:
        return pd.Series(values, self.data.axes[not self._by_rows], name=field)

    @property
    def _by_rows(self) -> bool:
        return self._axis in (1, -1)

    @cached_property
    def _signals(self) -> list[tuple[Array, str]]:
        """The numbers of each, or zeros in their place and the reason."""
        signals = []
        for _, column in (self.data.T if self._by_rows else self.data).items():
            try:
                signals.append((_numbers(column, "the signal"), ""))
            except TypeError as fault:
                signals.append((np.where(column.isna(), np.nan, 0.0), str(fault)))
        return signals

    @cached_property
    def _clocks(self) -> list[int]:
        """The places of the columns that may hold the rows' times, regular ones first; none if the index does."""
        stamps = None if isinstance(self.data.index, pd.MultiIndex) else stamps_of(self.data.index)
        if self._by_rows or (stamps is not None and stamps.dtype.kind not in "iu"):
            return []
        places = [place for place, (name, column) in enumerate(self.data.items()) if _is_clock(name, column)]
        return sorted(places, key=lambda place: not self._is_regular(place))

    def _is_regular(self, place: int) -> bool:
        try:
            return bool(self._step_of(place))
        except ValueError:
            return False

    def _step_of(self, place: int) -> float:
        name, times = self.data.columns[place], pd.Index(self.data.iloc[:, place])
        return sampling_interval(times, f"the column {name!r}", self.remedy.format(name), "drop it", may_fall=True)


def _is_clock(name: Hashable, column: pd.Series) -> bool:
    """Dates that vary, or durations and numbers that are named like a time and only ever rise."""
    stamps = stamps_of(pd.Index(column))
    if stamps is None or column.nunique() < 2:
        return False
    return stamps.dtype.kind == "M" or (
        (stamps.dtype.kind == "m" or str(name).lower() in _CLOCKS) and bool(np.all(stamps[1:] > stamps[:-1]))
    )


def _numbers(series: pd.Series, name: str) -> Array:
    """The values as float64 or complex128, with NaN for every kind of missing value."""
    if series.dtype.kind in "mM":
        raise TypeError(f"{name} must hold numbers, not {series.dtype}")
    plain = isinstance(series.dtype, np.dtype) and series.dtype.kind != "O"
    return as_array(series.to_numpy() if plain else series.to_numpy(object, na_value=np.nan), name, finite=False)
