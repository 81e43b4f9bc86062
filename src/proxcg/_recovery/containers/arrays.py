"""What every container offers, and the plainest one: anything that NumPy takes for an array."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from ..._checks import Array, as_array, with_mask


class Container:
    """An object that holds one signal, or many along `axis`. Subclasses know the labels of other libraries."""

    name = ""  # Of a single signal.

    def __init__(self, data: Any, axis: Any) -> None:
        self.data, self._axis = data, axis

    @cached_property
    def samples(self) -> Any:
        """A float or complex array with NaN for every kind of missing value. A Dask array stays one."""
        return nan_filled(self.data)

    @cached_property
    def axis(self) -> int | None:
        if self._axis is None:
            return None
        if isinstance(self._axis, bool) or not isinstance(self._axis, Integral):
            raise TypeError(f"axis must be an integer, or a dimension of xarray data, not {self._axis!r}")
        if not -self.samples.ndim <= int(self._axis) < self.samples.ndim:
            raise ValueError(f"axis {self._axis} is out of range for data of {self.samples.ndim} dimensions")
        return int(self._axis) % self.samples.ndim

    @property
    def axis_name(self) -> int | str | None:
        """What opens a result in the same way."""
        return self.axis

    @property
    def labels(self) -> Sequence[Sequence[Hashable]]:
        """Along each axis but `axis`, what the signals are called."""
        return [range(size) for axis, size in enumerate(self.samples.shape) if axis != self.axis]

    @property
    def passed(self) -> dict[int, str]:
        """The numbers of the signals that are none, each with its fault or, for a time column, with ""."""
        return {}

    @property
    def times(self) -> Any:
        """A pandas index of the samples of a 1-D signal, if they have one."""
        return None

    def step(self) -> float | tuple[float, ...]:
        """The sampling interval that the labels show. Absent or irregular samples raise ValueError."""
        return 1.0

    def aligned(self, mask: Any) -> Any:
        """The user's mask in the shape of `samples`."""
        return mask

    def like(self, values: Any, field: str) -> Any:
        """An array in the shape of `samples` as an object of the data's kind, for this field of a `Recovery`."""
        return values

    def figures(self, values: Any, field: str) -> Any:
        """The same for an array with an entry for each of many signals."""
        return values

    def flat_figures(self, figures: Any) -> Array:
        """The inverse of `figures`, in the order of the signals."""
        return np.ravel(figures)


def is_lazy(array: Any) -> bool:
    return hasattr(array, "dask") and hasattr(array, "map_blocks") and not hasattr(array, "dims")


def nan_filled(data: Any) -> Any:
    if is_lazy(data):
        dtype = nan_filled(np.empty(0, data.dtype)).dtype
        return data.map_blocks(nan_filled, meta=np.empty((0,) * data.ndim, dtype))
    data = with_mask(data)
    values: Array = as_array(data, "data", finite=False)
    if isinstance(data, np.ma.MaskedArray):
        values[np.ma.getmaskarray(data)] = np.nan
    return values
