"""The median of a sample's neighbours: a rough first judge of outliers that costs next to nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..._checks import Array
from ..likelihoods import spread
from ..markov.fitted import applies
from ..observations import Observations
from ..protocol import Context, Prediction

_REACH = 3  # Samples on either side.


@dataclass(frozen=True)
class RunningMedian:
    name = "running median"
    is_robust = True

    def cost(self, data: Observations) -> float:
        return 10 if applies(data) else np.inf

    def fit(self, data: Observations, context: Context) -> Iterator["_Fitted"]:
        yield _Fitted(data)


@dataclass(frozen=True)
class _Fitted:
    data: Observations
    modes = None

    @cached_property
    def signal(self) -> Array:
        return self.leave_one_out(self.data).mean

    @property
    def noise(self) -> float:
        return spread(self.data.minus(self.signal).values)

    def leave_one_out(self, data: Observations) -> Prediction:
        """The variance has a random walk's shape and no scale."""
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(data.values, _REACH, "reflect"), 2 * _REACH + 1)
        medians = np.median(np.delete(windows, _REACH, axis=1), axis=1)
        mean = np.interp(np.arange(data.grid.size), data.indices, medians)
        return Prediction(mean, _REACH + ndimage.distance_transform_edt(~data.mask))

    def refit(self, data: Observations) -> "_Fitted":
        return _Fitted(data)
