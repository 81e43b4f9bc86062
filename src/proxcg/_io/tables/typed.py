"""Tables whose columns have types, as Parquet and NetCDF hold them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import MAX_SAMPLES, Dataset, Estimate, too_many_rows
from .cells import Kind, kind_of, usual_kind
from .columns import Columns
from .frame import output_frame

_PLAIN_NUMBER = re.compile(r"[+-]?(?!0\d)\d{0,15}(?:\.\d*)?(?:[eE][+-]?\d+)?")  # 007 and a long serial number are text.


def typed_columns(series: Mapping[str, pd.Series]) -> Columns:
    """Columns that keep their numbers and dates, and have all else as text."""
    size = len(next(iter(series.values()), []))
    if size > MAX_SAMPLES:
        raise too_many_rows()
    if not size:
        raise ValueError("the file has no rows of data")
    cells = {name: as_array(column) for name, column in series.items()}
    return Columns(
        cells,
        {name: usual_kind(column, ()) for name, column in cells.items()},
        np.arange(1, size + 1),
        noun="row",
        in_utc={name for name, column in series.items() if isinstance(column.dtype, pd.DatetimeTZDtype)},
        originals=dict(series),
    )


def typed_frame(dataset: Dataset, estimate: Estimate) -> pd.DataFrame:
    """The output table with one real type to a column. Numbers that were carried over as text become numbers."""
    columns = {}
    for name, column in output_frame(dataset, estimate).items():
        if column.dtype.kind == "c":
            columns[f"{name}_real"], columns[f"{name}_imag"] = column.to_numpy().real, column.to_numpy().imag
        else:
            columns[name] = _as_numbers(column) if column.dtype == object and dataset.kind == "table" else column
    return pd.DataFrame(columns, copy=False)


def as_array(cells: Array | pd.Series) -> Array:
    """A column as NumPy's numbers or dates (in UTC), or else as text."""
    column = pd.Series(cells, dtype=cells.dtype, copy=False)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    elif isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    kind = column.dtype.kind
    if kind in "mM":
        times = column.to_numpy()
        return coarse if ((coarse := times.astype(f"{kind}8[us]")) == times)[~np.isnat(times)].all() else times
    if kind in "iu" and not column.hasnans:
        return column.to_numpy(np.int64)
    if kind in "iufc":
        return column.to_numpy(complex if kind == "c" else float, na_value=np.nan)
    return np.array(["" if absent else str(cell) for cell, absent in zip(column, column.isna(), strict=True)], object)


def _as_numbers(column: pd.Series) -> pd.Series:
    written = [cell for cell in column.unique() if kind_of(cell) is not Kind.MISSING]
    if written and all(kind_of(cell) is Kind.NUMBER and _PLAIN_NUMBER.fullmatch(cell) for cell in written):
        return column.map({cell: float(cell) for cell in written}).astype(float)
    return column
