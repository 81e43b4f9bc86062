"""A data set and its estimate as the columns of an output table."""

import numpy as np
import pandas as pd

from ..._checks import Array
from ..._complex import real_if_possible
from ..dataset import FLAGS, Dataset, Estimate, Layout


def output_frame(dataset: Dataset, estimate: Estimate, mixed: bool = False) -> pd.DataFrame:
    """The time, every column of the input, and beside each signal what was made of it. Nothing is copied.

    A flagged number stays in its column if types may be `mixed` there, and otherwise goes into `v_text`.
    """
    layout = layout_of(dataset)
    added, flags = estimate.beside(), estimate.flags(dataset.missing)
    signals = [name for name, place in layout.columns.items() if isinstance(place, tuple)]
    reserved = {f"{name}_{suffix}" for name in signals for suffix in (*added, "flag")}
    reserved |= {f"{name}_text" for name in layout.flagged if not mixed}
    columns: dict[str, Array] = {}
    for name, place in layout.columns.items():
        label = name
        while label in reserved or (label != name and label in layout.columns):  # As in an earlier output.
            label += "_input"
        if not isinstance(place, tuple):
            columns[label] = place
            continue
        index, part = place
        for key, array in {label: dataset.measured, **{f"{name}_{suffix}": added[suffix] for suffix in added}}.items():
            columns[key] = getattr(array[index], part) if part else real_if_possible(array[index])
        columns[f"{name}_flag"] = pd.Categorical.from_codes(flags[index], FLAGS)
        if (texts := layout.flagged.get(name)) is not None:
            columns[label if mixed else f"{name}_text"] = np.where(texts == "", columns[label] if mixed else "", texts)

    time = layout.time or "sample"
    while time in columns:
        time += "_"
    times = np.arange(len(next(iter(columns.values())))) if layout.times is None else layout.times
    series = {name: pd.Series(v, dtype=v.dtype, copy=False) for name, v in ({time: times} | columns).items()}
    return pd.DataFrame(series, copy=False)


def table_shape(dataset: Dataset, added: int) -> tuple[int, int] | None:
    """The rows and columns of the output, or None if the signals are not 1-D and equally long."""
    places = layout_of(dataset).columns.values()
    shapes = [dataset.measured[place[0]].shape for place in places if isinstance(place, tuple)]
    if len(set(shapes)) != 1 or len(shapes[0]) != 1:
        return None
    return shapes[0][0], 1 + len(places) + added * len(shapes)


def layout_of(dataset: Dataset) -> Layout:
    """The layout of the table that the samples came from, or a plain one."""
    if dataset.table:
        return dataset.table
    places = dataset.parts
    if dataset.measured.ndim == 1:
        places = {dataset.name: (slice(None),)}
    elif dataset.kind in ("WAV", "FLAC"):
        places = {f"channel{k + 1}": (slice(None), k) for k in range(dataset.measured.shape[1])}
    time = "sample" if dataset.times is None else "time"
    return Layout(time, dataset.times, None, {name: (index, "") for name, index in places.items()})
