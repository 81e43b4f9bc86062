"""Users' objects in, and the same kind out. A library that is not loaded yet has not made the data."""

import sys
from typing import Any

from .arrays import Container

__all__ = ["Container", "opened"]


def opened(data: Any, axis: Any = None) -> Container:
    """The container for an object whose signals run along `axis`."""
    pandas, xarray = sys.modules.get("pandas"), sys.modules.get("xarray")
    if pandas and isinstance(data, pandas.Series | pandas.DataFrame):
        from .frames import FrameContainer, SeriesContainer

        return (SeriesContainer if data.ndim == 1 else FrameContainer)(data, axis)
    if xarray and isinstance(data, xarray.DataArray | xarray.Dataset):
        from .labelled import DataArrayContainer, DatasetContainer

        return (DataArrayContainer if isinstance(data, xarray.DataArray) else DatasetContainer)(data, axis)
    if hasattr(data, "__arrow_c_stream__") or type(data).__name__ == "LazyFrame":
        from .arrow import ArrowContainer, is_supported

        if is_supported(data):
            return ArrowContainer(data, axis)
    return Container(data, axis)
