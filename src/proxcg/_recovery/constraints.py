"""What a record never does, its fill does not do either: fall below zero, or run backwards.

The user's bounds come on top of that.
"""

import numpy as np

from .._checks import Array
from .observations import Observations

_FEWEST_STEPS = 10  # Fewer may all go one way by chance.


def limits(data: Observations) -> tuple[Array | float, Array | float]:
    """The least and the most that each point of the grid can be."""
    if not data.real:
        return -np.inf, np.inf
    floor, sign = 0.0 if data.values.min() >= 0 else -np.inf, _direction(data)
    if not sign:
        return np.clip(floor, *data.bounds), data.bounds[1]
    rising = sign * data.grid
    before = np.maximum.accumulate(np.where(data.mask, rising, -np.inf))
    after = np.minimum.accumulate(np.where(data.mask, rising, np.inf)[::-1])[::-1]
    low, high = (before, after) if sign > 0 else (-after, -before)
    return np.clip(np.maximum(low, floor), *data.bounds), np.clip(high, *data.bounds)


def constrained(signal: Array, data: Observations) -> Array:
    """The signal, kept in the gaps to what the samples do."""
    if not data.real:
        return signal
    filled, sign = np.clip(signal, *limits(data)), _direction(data)
    if sign:  # Halfway between the least rising curve above the fill and the greatest below it.
        rising = sign * filled
        filled = sign * (np.maximum.accumulate(rising) + np.minimum.accumulate(rising[::-1])[::-1]) / 2
    return np.where(data.mask, signal, filled)


def _direction(data: Observations) -> int:
    """1 for a series that never falls, -1 for one that never rises, and otherwise 0."""
    if len(data.shape) > 1 or len(data) <= _FEWEST_STEPS:
        return 0
    steps = np.diff(data.values)
    return int(steps.min() >= 0) - int(steps.max() <= 0)
