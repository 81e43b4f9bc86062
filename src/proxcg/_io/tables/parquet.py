"""Parquet files, through pandas and pyarrow."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..dataset import Dataset, Estimate, ReadOptions, Report, reading_as, require
from .frame import layout_of
from .reader import read_table
from .typed import typed_columns, typed_frame


@dataclass(frozen=True)
class _Origin:
    """The input's Arrow schema, with the attributes of the file and of its columns, and the columns of its index."""

    schema: Any
    index: list[str]


def read_parquet(path: Path, options: ReadOptions) -> Dataset:
    """The signals in a Parquet file. An index that means something is read as columns."""
    parquet = require("pyarrow.parquet", "reading Parquet")
    with reading_as("Parquet file"), path.open("rb") as file:
        schema, frame = parquet.read_schema(file), pd.read_parquet(file, engine="pyarrow")
        names = list(frame)
        if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
            frame = frame.reset_index()
    series = {str(name): column for name, column in frame.reset_index(drop=True).items()}
    dataset = read_table(typed_columns(series), options, Report(), "Parquet")
    dataset.origin = _Origin(schema, list(series)[: len(series) - len(names)])
    return dataset


def write_parquet(path: Path, dataset: Dataset, estimate: Estimate) -> None:
    """The output table, with the index, the time zone and the attributes of a Parquet input."""
    arrow, parquet = (require(name, "writing Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    frame, zone = typed_frame(dataset, estimate), layout_of(dataset).zone
    origin = dataset.origin if isinstance(dataset.origin, _Origin) else _Origin(arrow.schema([]), [])
    before, time = {field.name: field for field in origin.schema}, frame.columns[0]
    if zone and frame[time].dtype.kind == "M":
        own = getattr(before[time].type, "tz", None) if time in before else None
        frame[time] = frame[time].dt.tz_localize("UTC").dt.tz_convert(own or zone)
    table = arrow.Table.from_pandas(frame.set_index(origin.index) if origin.index else frame, preserve_index=None)
    fields = [f.with_metadata(before[f.name].metadata or {}) if f.name in before else f for f in table.schema]
    metadata = (origin.schema.metadata or {}) | table.schema.metadata
    with path.open("wb") as file:
        parquet.write_table(table.cast(arrow.schema(fields, metadata)), file)
