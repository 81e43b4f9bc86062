"""NetCDF files, through xarray. Each series along the time dimension is read as a column of a table."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._checks import Array
from .dataset import FLAGS, Dataset, Estimate, Index, ReadOptions, Report, listing, reading_as, require
from .tables.frame import layout_of, table_shape
from .tables.names import is_called_time
from .tables.reader import read_table
from .tables.typed import as_array, typed_columns, typed_frame

_FLAG_ATTRIBUTES = {"flag_values": np.arange(len(FLAGS), dtype=np.int8), "flag_meanings": " ".join(FLAGS)}
_KEPT_ENCODING = ("zlib", "complevel", "shuffle", "dtype", "char_dim_name", "coordinates", "_Encoding")
_OF_THE_STORED = re.compile(r"_.*|scale_factor|add_offset|missing_value|valid_.*|actual_range|ancillary_variables")


@dataclass(frozen=True)
class _Origin:
    """The input as it is stored and as it is meant, the dimension of the signals, and each column's variable."""

    stored: Any
    decoded: Any
    dimension: str
    places: dict[str, tuple[str, Index]]


def read_netcdf(path: Path, options: ReadOptions) -> Dataset:
    """The variables along one dimension, unpacked and with their fill values as gaps."""
    xarray, netcdf = (require(name, "reading NetCDF") for name in ("xarray", "netCDF4"))
    report = Report()
    with path.open("rb") as raw:  # The C library would read the lost end of a classic file as zeros.
        engine = "scipy" if raw.read(4) in (b"CDF\x01", b"CDF\x02") else "netcdf4"
    with reading_as("NetCDF file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About several fill values, or dates that stay numbers.
        as_stored = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}
        stored = xarray.load_dataset(path, engine=engine, **as_stored)
        decoded = _decoded(xarray, stored)
        with netcdf.Dataset(path) as file:
            if file.groups:
                report.warnings.append(f"the groups {listing(file.groups)} are neither read nor carried over")
    dimension = _dimension(decoded, options.axis)
    report.notes.append(f"signals run along {dimension!r}")

    bounds = {variable.attrs.get("bounds") for variable in stored.variables.values()}
    series, places = {}, {}
    for name in sorted(decoded.variables, key=lambda name: (name != dimension, name not in decoded.coords)):
        variable = decoded.variables[name]
        if dimension in variable.dims and name not in bounds:
            others = {dim: size for dim, size in variable.sizes.items() if dim != dimension}
            for place in np.ndindex(*others.values()):
                at = dict(zip(others, place, strict=True))
                label = ",".join(f"{dim}={k}" for dim, k in at.items() if others[dim] > 1)
                index = tuple(at.get(dim, slice(None)) for dim in variable.dims)
                column = f"{name}[{label}]" if label else name
                series[column], places[column] = pd.Series(variable.to_numpy()[index]), (name, index)
    columns = typed_columns(series)
    for column, (name, _) in places.items():
        attributes = decoded[name].attrs
        if name in decoded.coords or "flag_meanings" in attributes:
            columns.labels.add(column)
        if "units" in attributes:
            columns.with_unit.add(column)
    if not options.time and dimension in series and not any(column.dtype.kind == "M" for column in series.values()):
        options = replace(options, time=(dimension,) if series[dimension].dtype.kind in "iuf" else ())
    dataset = read_table(columns, options, report, "NetCDF")
    dataset.origin = _Origin(stored, decoded, dimension, places)
    dataset.extras = {name: v.to_numpy() for name, v in decoded.variables.items() if dimension not in v.dims}
    return dataset


def write_netcdf(path: Path, dataset: Dataset, estimate: Estimate) -> None:
    """A NetCDF input with the results added to it, or else a new file."""
    xarray = require("xarray", "writing NetCDF")
    if isinstance(dataset.origin, _Origin):
        content = _extended(dataset.origin, dataset, estimate)
    else:
        content = xarray.Dataset(
            _from_table(dataset, estimate) if table_shape(dataset, 0) else _from_array(dataset, estimate)
        )
    try:
        content.to_netcdf(path, engine="netcdf4", format="NETCDF4")
    except (RuntimeError, PermissionError) as error:  # How the library reports any write that fails.
        raise OSError(f"{error}; is the disk full?") from error


def _decoded(xarray: Any, stored: Any) -> Any:
    """The values that are meant. Times in a model's own calendar, or in months, stay numbers."""
    decoded = xarray.decode_cf(stored.copy(), decode_times=False, decode_timedelta=False).load()
    for name, variable in list(decoded.variables.items()):
        if " since " in str(variable.attrs.get("units")):
            with suppress(ValueError, OverflowError):
                dates = xarray.decode_cf(xarray.Dataset({"dates": variable}))["dates"].variable
                if dates.dtype.kind == "M":  # Floating-point days are not exact to the nanosecond.
                    exact = pd.DatetimeIndex(dates.to_numpy().ravel()).round("us").to_numpy()
                    decoded[name] = dates.copy(data=exact.reshape(dates.shape))
    return decoded


def _dimension(decoded: Any, wanted: int | str | None) -> str:
    """The dimension that the user names, or else that of the time, or else the only one."""
    largest = max(decoded.data_vars.values(), key=lambda variable: variable.size, default=None)
    if largest is None or not largest.ndim:
        raise ValueError("the file holds no array of numbers outside its groups")
    if isinstance(wanted, int) and -largest.ndim <= wanted < largest.ndim:
        return largest.dims[wanted]
    if wanted is not None:
        if wanted not in decoded.sizes:
            raise ValueError(f"--axis {wanted!r} is not one of the dimensions: {listing(decoded.sizes)}")
        return str(wanted)
    long = [dim for dim, size in decoded.sizes.items() if size > 1]
    dated = [v.dims[0] for v in decoded.variables.values() if v.ndim == 1 and v.dtype.kind == "M" and v.size > 1]
    found = list(dict.fromkeys(dated)) or [dim for dim in long if is_called_time(dim)] or long
    if len(found) != 1:
        raise ValueError(f"the signals could run along any of {listing(found or decoded.sizes)}; pass --axis NAME")
    return found[0]


def _extended(origin: _Origin, dataset: Dataset, estimate: Estimate) -> Any:
    """The stored variables on the grid, and new ones beside each that has signals."""
    layout, dimension = layout_of(dataset), origin.dimension
    assert layout.rows is not None
    content, absent = origin.stored.isel({dimension: layout.rows.clip(0)}), layout.rows < 0
    for name, variable in list(content.variables.items()):
        variable.encoding = {key: value for key, value in variable.encoding.items() if key in _KEPT_ENCODING}
        variable.encoding |= {} if "_FillValue" in variable.attrs else {"_FillValue": None}  # Or xarray adds one.
        if name == layout.time and layout.times is not None:
            content[name] = _with_times(variable, origin.stored[name], origin.decoded[name], layout.times)
        elif dimension in variable.dims and absent.any():
            content[name] = _with_gaps(variable, dimension, absent)

    added: dict[str, Any] = {}
    arrays = estimate.beside() | {"flag": estimate.flags(dataset.missing)}
    for column, place in layout.columns.items():
        if not isinstance(place, tuple):
            continue
        name, index = origin.places[column]
        for suffix, array in arrays.items():
            if (key := f"{name}_{suffix}") not in added:
                added[key] = _blank_beside(origin, name, suffix, layout.rows)
            added[key].data[index] = getattr(array[place[0]], place[1] if place[1] and suffix != "flag" else "real")
    earlier = {name: f"{name}_input" for name in added if name in content}
    return content.rename(earlier).assign(added)


def _blank_beside(origin: _Origin, name: str, suffix: str, rows: Array) -> Any:
    """A new variable like a signal's, with what it holds at the places that are not recovered."""
    source = origin.decoded.variables[name]
    measured = source.to_base_variable().isel({origin.dimension: rows.clip(0)}).astype(float)
    measured[{origin.dimension: rows < 0}] = np.nan
    if suffix == "flag":
        blank = measured.copy(data=np.where(np.isnan(measured.data), FLAGS.index("missing"), 0).astype(np.int8))
        blank.attrs = dict(_FLAG_ATTRIBUTES)
    else:
        blank = measured if suffix == "filled" else measured.copy(data=np.full(measured.shape, np.nan))
        blank.attrs = {key: value for key, value in source.attrs.items() if not _OF_THE_STORED.fullmatch(key)}
    blank.encoding = {}
    return blank


def _with_times(variable: Any, stored: Any, decoded: Any, times: Array) -> Any:
    """The time variable with the grid's times, in its own units, and in its own type where that holds them."""
    numbers, meant = stored.to_numpy().ravel(), decoded.to_numpy().ravel()
    if numbers.dtype.kind not in "iuf" or (times.dtype.kind == "M") != (meant.dtype.kind == "M"):
        values = times.astype(str).astype(object) if numbers.dtype.kind in "OSU" else times
        return type(variable)(variable.dims, values.reshape(variable.shape))
    first, last = np.argmin(meant), np.argmax(meant)
    span = float(numbers[last]) - float(numbers[first])
    values = float(numbers[first]) + span * ((times - meant[first]) / (meant[last] - meant[first]))
    own, rounding = variable.to_numpy().ravel(), 1e-6 * abs(span) / len(times)
    nearest = (np.rint(values) if own.dtype.kind in "iu" else values).astype(own.dtype)
    if (abs(nearest - values) <= rounding).all():
        values = nearest
    values = np.where(abs(own - values) <= rounding, own, values)  # A row's own stamp stays, to the last bit.
    timed = variable.copy(data=values.reshape(variable.shape))
    timed.encoding.pop("dtype", None)
    return timed


def _with_gaps(variable: Any, dimension: str, absent: Array) -> Any:
    """A stored variable with its fill value in the added rows. An integer one may need to be given a fill value."""
    variable, kind = variable.to_base_variable().copy(), variable.dtype.kind
    fill = variable.attrs.get("_FillValue", variable.attrs.get("missing_value"))
    if fill is None and kind in "iu":
        fill = variable.encoding["_FillValue"] = variable.dtype.type(np.iinfo(variable.dtype).max)
    elif fill is None:
        fill = {"f": np.nan, "b": False}.get(kind, "")
    variable[{dimension: absent}] = np.ravel(fill)[0]
    return variable


def _from_table(dataset: Dataset, estimate: Estimate) -> dict[str, Any]:
    frame = typed_frame(dataset, estimate)
    names = [re.sub(r"^(?=\W)", "x", re.sub(r"[/\x00-\x1f]", "_", name)) for name in frame]
    dimension = names[0] if frame.iloc[:, 0].is_unique else "row"  # A long table repeats its times.
    variables: dict[str, Any] = {}
    for name, (_, column) in zip(names, frame.items(), strict=True):
        while name in variables:
            name += "_"
        if isinstance(column.dtype, pd.CategoricalDtype) and tuple(column.cat.categories) == FLAGS:
            variables[name] = dimension, column.cat.codes.to_numpy(), _FLAG_ATTRIBUTES
        else:
            variables[name] = dimension, as_array(column)
    return variables


def _from_array(dataset: Dataset, estimate: Estimate) -> dict[str, Any]:
    dimensions, name = [f"dim_{axis}" for axis in range(dataset.measured.ndim)], dataset.name
    variables: dict[str, Any] = {}
    for key, array in ({name: dataset.measured} | {f"{name}_{k}": v for k, v in estimate.beside().items()}).items():
        parts = {f"{key}_real": array.real, f"{key}_imag": array.imag} if array.dtype.kind == "c" else {key: array}
        variables |= {label: (dimensions, part) for label, part in parts.items()}
    return variables | {f"{name}_flag": (dimensions, estimate.flags(dataset.missing), _FLAG_ATTRIBUTES)}
