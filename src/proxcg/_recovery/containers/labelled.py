"""xarray's arrays and data sets, with their coordinates and attributes."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._checks import Array
from .arrays import Container, nan_filled
from .regularity import sampling_interval

_MARKERS = ("_FillValue", "missing_value")  # They are still attributes if a file was opened without decoding.
_VARIABLE = "proxcg variable"


class DataArrayContainer(Container):
    def __init__(self, data: Any, axis: Any) -> None:
        if isinstance(axis, str) and axis not in data.dims:
            raise ValueError(f"axis {axis!r} is not a dimension of data, which has {', '.join(map(repr, data.dims))}")
        super().__init__(data, data.dims.index(axis) if isinstance(axis, str) else axis)
        self.name = "" if data.name is None else str(data.name)

    @cached_property
    def samples(self) -> Any:
        return nan_filled(_decoded(self.data).data)

    @property
    def labels(self) -> Sequence[Sequence[Hashable]]:
        others = [dim for axis, dim in enumerate(self.data.dims) if axis != self.axis]
        return [list(self.data.get_index(dim)) for dim in others]

    @property
    def times(self) -> Any:
        return self._index(self.data.dims[self.axis or 0])

    def step(self) -> float | tuple[float, ...]:
        dims = self.data.dims if self.axis is None else [self.data.dims[self.axis]]
        escape = "name the signals' axis" if len(dims) > 1 else "pass data.values"
        remedy = "data.resample(...).asfreq() or data.reindex(...)"
        steps = tuple(
            sampling_interval(self._index(dim), f"the coordinate {dim!r}", remedy, escape, may_fall=True)
            for dim in dims
        )
        return steps if len(set(steps)) > 1 else steps[0] if steps else 1.0

    def aligned(self, mask: Any) -> Any:
        """One with labels may have its dimensions in another order, or only some of them."""
        if not hasattr(mask, "dims"):
            return mask
        if not all(dim in self.data.dims and mask.get_index(dim).equals(self.data.get_index(dim)) for dim in mask.dims):
            raise ValueError("mask must have the same coordinates as data")
        return mask.variable.set_dims(self.data.sizes).data

    def like(self, values: Any, field: str) -> Any:
        """Without the `encoding`, which could round a fill or overflow when it is saved."""
        result = self.data.copy(deep=False, data=values).drop_encoding()
        result.attrs = {} if values.dtype.kind == "b" else dict(self.data.attrs)
        return result

    def figures(self, values: Any, field: str) -> Any:
        result = self.data.isel({self.data.dims[self.axis]: 0}, drop=True).copy(deep=False, data=values)
        result.attrs, result.name = {}, field
        return result.drop_encoding()

    def _index(self, dim: Hashable) -> Any:
        """That of a dimension, or if it has none the dates that run along it."""
        dates = [each for each in self.data.coords.values() if each.dims == (dim,) and each.dtype.kind == "M"]
        return dates[0].to_index() if dates and dim not in self.data.indexes else self.data.get_index(dim)


class DatasetContainer(DataArrayContainer):
    """The numeric variables that have the most dimensions, stacked. The others pass through."""

    def __init__(self, data: Any, axis: Any) -> None:
        axis = next(iter(data.dims)) if axis is None and len(data.dims) == 1 else axis
        if not isinstance(axis, str) or axis not in data.dims:
            raise ValueError(f"axis must name a dimension of this Dataset: one of {', '.join(map(repr, data.dims))}")
        along = [name for name, each in data.items() if axis in each.dims and each.dtype.kind in "biufc"]
        along = [name for name in along if name != data[axis].attrs.get("bounds")]
        if len({frozenset(data[name].dims) for name in along}) != 1:
            raise ValueError(f"data needs numeric variables along {axis!r} that share their dimensions; select some")
        self._dataset = data
        super().__init__(data[along].map(_decoded).to_dataarray(_VARIABLE), axis)

    @property
    def axis_name(self) -> str:
        return self.data.dims[self.axis]

    def like(self, values: Any, field: str) -> Any:
        parts = super().like(values, field).to_dataset(_VARIABLE)
        if values.dtype.kind == "b":
            return parts
        return self._dataset.assign({name: self._restored(name, part) for name, part in parts.items()})

    def figures(self, values: Any, field: str) -> Any:
        return super().figures(values, field).to_dataset(_VARIABLE)

    def flat_figures(self, figures: Any) -> Array:
        return np.ravel(figures.to_dataarray())

    def _restored(self, name: Hashable, part: Any) -> Any:
        own = self._dataset[name]
        return (part if own.dtype.kind == "c" else part.real).transpose(*own.dims).assign_attrs(own.attrs)


def _decoded(array: Any) -> Any:
    markers = [marker for name in _MARKERS for marker in np.ravel(array.attrs.get(name, ()))]
    return array.where(~array.isin(markers)) if markers else array
