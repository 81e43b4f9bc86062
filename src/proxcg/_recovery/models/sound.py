"""Sound with dropouts or clipped peaks, as autoregressions of several orders around each gap."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, ndimage

from ..._checks import Array
from ..._runs import run_spans
from ..audio.burg import burg
from ..audio.interpolation import interpolate
from ..deadline import Deadline
from ..markov.completion import excerpt
from ..markov.smoother import Autoregression, Smoother
from ..observations import Observations
from ..protocol import Context, Prediction

_ORDERS = (32, 128, 256, 512, 1024, 2048)
_TRIAL_ORDERS = (32, 256, 1024)  # Hidden samples lie all over the record, so that a trial costs more than a refit.
_SHORTEST, _LEAST_SHARE = 4096, 0.5  # The samples of a record that is taken for sound, and their share of it.
_FEW_GAPS = 0.01  # For each sample. More must be twice as long as random loss would make them.
_SLOW, _SLOW_SHARE = 1024, 0.01  # Means over this many samples are inaudible, and hold at most this share of the power.
_BANDS, _COLOUR = 32, 100  # The lower quartile of the power in the loudest of so many bands, over that in the quietest.
_KAISER, _PURE = 20, 1e-10  # A window that leaks far less than this share of a peak's power, below which is no floor.


def is_sound(data: Observations) -> bool:
    """Whether a long series swings about zero, has a floor between its lines that is far from white, and has dropouts.

    Tones in white noise are left to the exponentials, and a level or a trend to the models that have one.
    """
    if not data.real or len(data.shape) > 1 or len(data) < max(_SHORTEST, _LEAST_SHARE * data.grid.size):
        return False
    span = excerpt(data.grid, data.mask)
    values, mask = data.grid[span], data.mask[span]
    if not mask.any() or abs(values[mask].mean()) >= values[mask].std():
        return False
    if np.mean(mask[:-1] & ~mask[1:]) > max(_FEW_GAPS, mask.mean() * (1 - mask.mean()) / 2):
        return False
    filled = interpolate(values, mask, _ORDERS[:1], Deadline()).mean  # The edges of gaps would raise the floor.
    start, stop = max(run_spans(mask), key=np.ptp)
    stretch = filled[start:stop] if stop - start > _SHORTEST // 2 else filled  # So would the errors of a long fill.
    powers = np.abs(fft.rfft(stretch * np.kaiser(len(stretch), _KAISER))) ** 2
    floors = [np.quantile(band, 0.25) for band in np.array_split(powers, _BANDS)]
    is_level = ndimage.uniform_filter1d(filled, _SLOW)[_SLOW:-_SLOW].var() < _SLOW_SHARE * filled.var()
    return bool(is_level and max(floors) > max(_COLOUR * min(floors), _PURE * powers.max()))


@dataclass(frozen=True)
class Sound:
    """A real series whose spectrum is rich, and steady for a moment only."""

    name = "local autoregressions"
    is_robust = False

    def cost(self, data: Observations) -> float:
        return 10_000 if data.real and len(data.shape) == 1 else np.inf

    def fit(self, data: Observations, context: Context) -> Iterator["_Fitted"]:
        yield _Fitted(data, _TRIAL_ORDERS, context.deadline)


@dataclass(frozen=True)
class _Fitted:
    data: Observations
    orders: tuple[int, ...]
    deadline: Deadline
    modes = None

    @cached_property
    def signal(self) -> Array:
        return self._fill.mean - self._overall.noise * self._overall.precision_times(self._fill.mean) * self.data.mask

    @property
    def noise(self) -> float:
        return self._overall.noise**0.5

    def leave_one_out(self, data: Observations) -> Prediction:
        """The fill in the gaps. A single sample is predicted well enough by a low order for the whole record."""
        process, gaps = self._overall, ~data.mask & ~self.data.mask
        smoother = Smoother(process, data.mask)
        filled, variances = smoother.fill(data.grid), smoother.variances()
        means = filled - data.mask * variances * process.precision_times(filled)
        return Prediction(np.where(gaps, self._fill.mean, means), np.where(gaps, self._fill.variance, variances))

    def refit(self, data: Observations) -> Self:
        return replace(self, data=data, orders=_ORDERS)

    @cached_property
    def _fill(self) -> Prediction:
        return interpolate(self.data.grid, self.data.mask, self.orders, self.deadline)

    @cached_property
    def _overall(self) -> Autoregression:
        return burg(self._fill.mean, _ORDERS[0])
