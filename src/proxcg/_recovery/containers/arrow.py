"""Tables and columns of polars, PyArrow and the like, through narwhals. They are read as pandas frames are."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from ..._checks import Array
from .arrays import Container
from .frames import FrameContainer, SeriesContainer


def is_supported(data: Any) -> bool:
    return nw.from_native(data, allow_series=True, pass_through=True) is not data


class ArrowContainer(Container):
    def __init__(self, data: Any, axis: Any) -> None:
        self._native = nw.from_native(data, allow_series=True)
        if isinstance(self._native, nw.LazyFrame):
            raise TypeError("data is a lazy frame; collect() it first")
        self._pandas: SeriesContainer
        if isinstance(self._native, nw.Series):
            self._pandas = SeriesContainer(pd.Series(self._native.to_numpy(), name=self._native.name), axis)
        else:
            columns = {name: self._native[name].to_numpy() for name in self._native.columns}
            self._pandas = frame = FrameContainer(pd.DataFrame(columns), axis)
            frame.remedy = "data.upsample({0!r}, every=...) or a join"
            if frame.axis:
                raise ValueError("axis must be 0 for this kind of table, whose signals are its columns")
        super().__init__(data, self._pandas.axis)
        self.name = self._pandas.name

    @cached_property
    def samples(self) -> Array:
        return self._pandas.samples

    @property
    def labels(self) -> Sequence[Sequence[Hashable]]:
        return self._pandas.labels

    @property
    def passed(self) -> dict[int, str]:
        return self._pandas.passed

    @property
    def times(self) -> pd.Index:
        return self._pandas.times

    def step(self) -> float:
        return self._pandas.step()

    def like(self, values: Array, field: str) -> Any:
        """What is missing is null, as these libraries have it."""

        def column(name: str, numbers: Array) -> Any:
            series = nw.Series.from_numpy(name, np.ascontiguousarray(numbers), backend=self._native.implementation)
            return series.fill_nan(None) if numbers.dtype.kind == "f" else series

        if isinstance(self._native, nw.Series):
            return column(self._native.name, values).to_native()
        kept = {} if values.dtype.kind == "b" else self.passed
        changed = [column(name, values[:, k]) for k, name in enumerate(self._native.columns) if k not in kept]
        return self._native.with_columns(*changed).to_native()

    def figures(self, values: Array, field: str) -> Any:
        return self._pandas.figures(values, field)
