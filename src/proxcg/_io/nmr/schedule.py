"""Non-uniform sampling: the list of increments that were measured, and the full grid that they lie on."""

import math
import re
from pathlib import Path

import numpy as np

from ..._checks import Array
from ..._memory import available_memory
from ..dataset import Report, count

_BYTES_A_SAMPLE = 250  # That a recovery and its output hold at once.


def read_schedule(path: Path, axes: int) -> Array:
    """(entries, axes) increments from 0, in the order of acquisition. The file lists the fastest axis first."""
    if not path.is_file():
        raise ValueError(f"the parameters say that the sampling is non-uniform, but the folder has no {path.name}")
    entries = [line.partition("#")[0].split() for line in path.read_text(encoding="latin-1").splitlines()]
    entries = [entry for entry in entries if entry]
    if not entries or not all(re.fullmatch(r"[0-9]{1,9} " * axes, " ".join(entry) + " ") for entry in entries):
        numbers = "one whole number" if axes == 1 else f"{axes} whole numbers"
        raise ValueError(f"{path.name} must hold {numbers} on each line")
    return np.array(entries, dtype=np.int64)[:, ::-1]


def expand(
    rows: Array, schedule: Array, increments: tuple[int, ...], components: tuple[int, ...], name: str, report: Report
) -> Array:
    """The rows at their places on the full grid, with NaN in the others.

    Each entry of the schedule has a row for each of its `components` along each axis, the last axis fastest. A run that
    was stopped has fewer rows, or zeros. An increment that was measured again is averaged. Where the number of
    `increments` is given as 0, the grid ends with the schedule.
    """
    each, points = math.prod(components), rows.shape[1]
    acquired = np.flatnonzero(np.nan_to_num(rows).any(axis=1))
    if not len(acquired):
        raise ValueError("no row was acquired")
    if acquired[-1] >= each * len(schedule):
        raise ValueError(f"there are {len(rows)} rows, but {name} lists {len(schedule)} increments of {each}")
    grid = tuple(size or int(last) + 1 for size, last in zip(increments, schedule.max(axis=0), strict=True))
    for size, last in zip(grid, schedule.max(axis=0), strict=True):
        if last >= size:
            raise ValueError(f"{name} has increment {last}, but the parameters allow 0 to {size - 1}")
    shape = tuple(size * parts for size, parts in zip(grid, components, strict=True))
    if math.prod(shape) * points * _BYTES_A_SAMPLE > available_memory():
        raise ValueError(f"{' x '.join(map(str, shape))} rows of {points} points would not fit into the memory")

    entries, within = np.divmod(acquired, each)
    places = tuple(schedule[entries].T * np.array(components)[:, None] + np.unravel_index(within, components))
    full, times = np.zeros((*shape, points), np.result_type(rows, float)), np.zeros((*shape, 1))
    np.add.at(full, places, rows[acquired])
    np.add.at(times, places, 1)
    listed = schedule[np.unique(entries)]
    distinct = len(np.unique(listed, axis=0))
    report.notes.append(f"{name}: {distinct} of {math.prod(grid)} increments")
    if repeats := len(listed) - distinct:
        report.notes.append(f"averaged {count(repeats, 'repeated increment')}")
    if len(acquired) < each * len(schedule):
        report.warnings.append(
            f"only {len(acquired)} of the {each * len(schedule)} rows that {name} lists were acquired, "
            "as in a run that was stopped"
        )
    return np.where(times > 0, full / np.maximum(times, 1), np.nan)
