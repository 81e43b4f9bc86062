"""The options of `recover`, checked, and what they say about each signal."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from .._checks import Array, as_count, as_number
from .signals import UNBOUNDED, Signal


@dataclass(frozen=True)
class Options:
    """Those in `by_signal` hold a value for each label that has one, and under None that for the others."""

    dt: float | tuple[float, ...]
    rank: int | None
    keep_outliers: bool
    by_signal: Mapping[str, Mapping[Hashable, Any]]

    @classmethod
    def checked(
        cls, dt: Any, rank: Any, keep_outliers: Any, bounds: Any, max_gap: Any, circular: Any, seconds: float | None
    ) -> "Options":
        """`seconds` is the step of samples that have dates."""
        by_signal: dict[str, dict[Hashable, Any]] = {
            "bounds": {label: as_bounds(each, "bounds") for label, each in _by_label(bounds)},
            "max_gap": {label: _as_length(each, seconds) for label, each in _by_label(max_gap)},
            "circular": {label: as_number(each, "circular", strict=True) for label, each in _by_label(circular)},
        }
        rank = None if rank is None else as_count(rank, "rank", minimum=1)
        return cls(dt, rank, as_flag(keep_outliers, "keep_outliers"), by_signal)

    def check_labels(self, labels: Iterable[Hashable]) -> None:
        known = {None, *labels}
        for name, values in self.by_signal.items():
            if unknown := [label for label in values if label not in known]:
                raise ValueError(f"{name} names {unknown[0]!r}, which is not a signal of data")

    def signal(self, samples: Array, label: Hashable = None) -> Signal:
        """A label of several parts is also matched by its first: the variable of a data set."""
        keys = (None, label[0] if isinstance(label, tuple) else None, label)
        own = {name: values[key] for name, values in self.by_signal.items() for key in keys if key in values}
        return Signal(samples, self.dt, self.rank, self.keep_outliers, **own)


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {type(value).__name__}")
    return bool(value)


def as_interval(dt: Any, ndim: int) -> float | tuple[float, ...]:
    """A positive interval, or one for each axis."""
    if not isinstance(dt, list | tuple) and np.ndim(dt) == 0:
        return as_number(dt, "dt", strict=True)
    if len(dt) != ndim:
        raise ValueError(f"dt must be one number, or one for each of the signal's {ndim} axes")
    steps = tuple(as_number(step, "dt", strict=True) for step in dt)
    return steps if ndim > 1 else steps[0]


def as_bounds(value: Any, name: str) -> tuple[float, float]:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise TypeError(f"{name} must be a pair (lowest, highest), with None for no limit")
    low, high = (
        free if end is None or end == free else as_number(end, name, minimum=-np.inf)
        for end, free in zip(value, UNBOUNDED, strict=True)
    )
    if low > high:
        raise ValueError(f"{name} must have its lowest value first, got {low:g} and {high:g}")
    return low, high


def whole_steps(duration: float, step: float) -> int:
    """How many samples fit into a duration. A step that was measured from time stamps is a little off."""
    return int(duration / step * (1 + 1e-6))


def _by_label(value: Any) -> list[tuple[Hashable, Any]]:
    return [pair for pair in (value.items() if isinstance(value, Mapping) else [(None, value)]) if pair[1] is not None]


def _as_length(value: Any, seconds: float | None) -> int:
    if not isinstance(value, str | timedelta | np.timedelta64):
        return as_count(value, "max_gap")
    if seconds is None:
        raise ValueError("max_gap must be a number of samples, as these have no dates")
    import pandas as pd

    try:
        duration = pd.Timedelta(value).total_seconds() if not str(value).strip().isdigit() else np.nan
    except ValueError:
        duration = np.nan
    if not duration >= 0:
        raise ValueError(f"max_gap must be a number of samples or a duration such as '3h', got {value!r}")
    return whole_steps(duration, seconds)
