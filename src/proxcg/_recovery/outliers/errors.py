"""The errors of a prediction, each against the size that it should have."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._checks import Array, Mask
from ..likelihoods import local_spread, spread
from ..observations import Observations

RAISED, SUSPICIOUS = 2.5, 3.5  # Scores at which an error lends support to another, and at which it is examined.
BY_CHANCE = 0.01  # A pattern less likely than this is believed.

_WIDE = 201  # Neighbours that give a steady noise level.
_CHANCE_LOUDNESS = 1.2  # A stretch is this much louder than its noise level by chance.
_ROUNDING_SAMPLES = 10_000  # Enough to show the steps of an instrument.


@dataclass(frozen=True)
class Errors:
    """For each sample in `data`, its difference from a prediction, and that difference in standard deviations."""

    data: Observations
    values: Array
    scores: Array

    @classmethod
    def of(cls, data: Observations, mean: Array, variance: Array) -> Self:
        """The model's `variance` gives the deviations' shape. Their size is that of the errors, locally if larger."""
        values, deviations = data.values - mean[data.mask], np.sqrt(variance[data.mask]) + data.resolution
        standard = values / deviations
        nearby = np.maximum(local_spread(standard, data), local_spread(standard, data, _WIDE))
        deviations *= np.maximum(nearby / _CHANCE_LOUDNESS, spread(standard))
        least = np.maximum(_rounding(data), data.unseen_decay[data.mask])
        return cls(data, values, values / np.maximum(deviations, least))

    def over(self, score: float) -> Mask:
        return np.abs(self.scores) > score


def _rounding(data: Observations) -> float:
    """The least error of any model: that of the arithmetic, or of the steps of a coarse instrument."""
    steps = np.diff(np.unique(data.values.real[:_ROUNDING_SAMPLES]))
    is_coarse = 2 <= len(steps) < len(data) / 4 and np.median(steps) < 1.01 * steps.min()
    return max(10 * data.resolution, float(steps.min()) / 12**0.5 if is_coarse else 0)
