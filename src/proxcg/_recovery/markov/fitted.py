"""What the models that are long autoregressions share: a change of scale, and exact conditioning."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._checks import Array
from ..lines.modes import Modes
from ..observations import Observations
from ..protocol import Prediction
from .completion import Completion
from .smoother import Autoregression, Smoother

_FEWEST_SAMPLES = 8


def applies(data: Observations) -> bool:
    """Whether the samples are a real series that varies."""
    return data.real and len(data.shape) == 1 and len(data) >= _FEWEST_SAMPLES and np.ptp(data.values) > data.resolution


@dataclass(frozen=True)
class Scale:
    """The map from a measurement x to (x^power - centre) / unit, where the power 0 stands for the logarithm.

    With the power 1, `centre` may be a whole signal.
    """

    power: float
    centre: Array | float
    unit: float

    @classmethod
    def of(cls, data: Observations, power: float = 1, around: Array | float = 0.0) -> Self:
        """The one that gives the samples, less a signal that they lie `around`, mean 0 and variance 1."""
        values = cls(power, around, 1).forward(data).values
        return cls(power, around + values.mean(), max(values.std(), data.resolution))

    def forward(self, data: Observations) -> Observations:
        """The samples on this scale, without those outside its domain."""
        with np.errstate(all="ignore"):
            grid = ((data.grid**self.power if self.power else np.log(data.grid)) - self.centre) / self.unit
        return replace(data, grid=grid, mask=data.mask & np.isfinite(grid))

    def backward(self, mean: Array, variance: Array | float) -> Prediction:
        """The mean and variance of a measurement that is Gaussian on this scale."""
        mean, spread = self.centre + self.unit * mean, self.unit**2 * variance + 0 * mean
        if self.power == 1:
            return Prediction(mean, spread)
        spread = np.minimum(spread, self.unit**2)  # No guess is worse than the record's own variance.
        if self.power == 0:
            mean = np.exp(mean + spread / 2)
            return Prediction(mean, mean**2 * np.expm1(spread))
        mean = np.maximum(mean, 0)
        return Prediction(mean**2 + spread, 4 * mean**2 * spread + 2 * spread**2)


@dataclass(frozen=True)
class MarkovFit:
    """An autoregression on some scale. `estimate` makes it anew from a completed record."""

    process: Autoregression
    scale: Scale
    data: Observations
    estimate: Callable[[Completion], Autoregression]
    rng: np.random.Generator
    modes: Modes | None = None

    @cached_property
    def signal(self) -> Array:
        scaled = self.scale.forward(self.data)
        smoother, variances = Smoother(self.process, scaled.mask), np.zeros(scaled.shape)
        filled = smoother.fill(scaled.grid)
        if self.scale.power != 1:
            variances[~scaled.mask] = smoother.gap_variances()
        return self.scale.backward(filled - self.process.noise * self.process.precision_times(filled), variances).mean

    @property
    def noise(self) -> float:
        typical = np.median(self.scale.forward(self.data).values, keepdims=True)
        scale = replace(self.scale, centre=float(np.mean(self.scale.centre)))
        return float(np.sqrt(scale.backward(typical, self.process.noise).variance[0]))

    def leave_one_out(self, data: Observations) -> Prediction:
        scaled = self.scale.forward(data)
        smoother = Smoother(self.process, scaled.mask)
        filled, variances = smoother.fill(scaled.grid), smoother.variances()
        return self.scale.backward(filled - scaled.mask * variances * self.process.precision_times(filled), variances)

    def refit(self, data: Observations, rounds: int = 2) -> Self:
        scaled, process = self.scale.forward(data), self.process
        completion = Completion.of_excerpt(scaled.grid, scaled.mask)
        for _ in range(rounds):
            process = self.estimate(completion.under(process, self.rng))
        return replace(self, process=process, data=data)
