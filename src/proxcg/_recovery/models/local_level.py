"""The local level model with heavy-tailed steps: a random walk in noise, which may also jump.

The level x has independent steps of Student's law, and a measurement is the level plus Gaussian noise. Given a weight
for each step, the level's posterior has a tridiagonal precision. Weights and variances are updated in turn, as in
variational Bayes, so that a jump gets a small weight and the levels on its two sides do not pull at each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from ..._checks import Array
from ..markov.completion import excerpt
from ..markov.fitted import applies
from ..observations import Observations
from ..protocol import Context, Prediction

_FREEDOM = 3
_ROUNDS, _FEW_ROUNDS = 15, 3  # For the variances, on an excerpt, and then for the weights of the whole record.
_WIDEST_RATIO = 1e6  # Of the two variances. Beyond it one is as good as zero, and the pivots lose their digits.


@dataclass(frozen=True)
class LocalLevel:
    name = "local level"
    is_robust = False

    def cost(self, data: Observations) -> float:
        return 50 if applies(data) else np.inf

    def fit(self, data: Observations, context: Context) -> Iterator["_Fitted"]:
        variance = float(np.mean(np.diff(data.values) ** 2)) / 3
        yield _Fitted(data.grid, variance, variance).refit(data)


class _Posterior(NamedTuple):
    """Of the level: its mean and variance, and the variance of each of its steps."""

    mean: Array
    variance: Array
    step_variance: Array


@dataclass(frozen=True)
class _Fitted:
    signal: Array
    step_variance: float
    noise_variance: float
    modes = None

    @property
    def noise(self) -> float:
        return self.noise_variance**0.5

    def leave_one_out(self, data: Observations) -> Prediction:
        """With steps of equal weight, since a spike would otherwise pass for two jumps."""
        mean, variance, _ = self._posterior(data, np.ones(data.grid.size - 1))
        unexplained = 1 - data.mask * variance / self.noise_variance
        left_out = np.where(data.mask, data.grid - (data.grid - mean) / unexplained, mean)
        return Prediction(left_out, self.noise_variance + variance / unexplained)

    def refit(self, data: Observations) -> Self:
        span = excerpt(data.grid, data.mask)
        part = replace(data, grid=data.grid[span], mask=data.mask[span])
        fitted = self._improved(part, _ROUNDS)
        return fitted if part.shape == data.shape else fitted._improved(data, _FEW_ROUNDS)

    def _improved(self, data: Observations, rounds: int) -> Self:
        """MacKay's updates: each variance is a sum of squares over the degrees of freedom that it is left with."""
        fitted, weights = self, np.ones(data.grid.size - 1)
        for _ in range(rounds):
            mean, variance, step_variance = fitted._posterior(data, weights)
            squares, residuals = np.diff(mean) ** 2, data.values - mean[data.mask]
            step = weights @ squares / np.sum(1 - weights * step_variance / fitted.step_variance)
            noise = residuals @ residuals / np.sum(1 - variance[data.mask] / fitted.noise_variance)
            least = max(step, noise, _WIDEST_RATIO * data.resolution**2) / _WIDEST_RATIO
            weights = (_FREEDOM + 1) / (_FREEDOM + (squares + step_variance) / fitted.step_variance)
            weights = np.maximum(weights, 1 / _WIDEST_RATIO)
            fitted = type(self)(mean, max(step, least), max(noise, least))
        return fitted

    def _posterior(self, data: Observations, weights: Array) -> _Posterior:
        """The diagonal of a tridiagonal inverse comes from the pivots of elimination from both ends."""
        links, precisions = weights / self.step_variance, data.mask / self.noise_variance
        diagonal = precisions + np.append(links, 0) + np.append(0, links)
        forwards, gains, _ = lapack.dpttrf(diagonal, -links)
        backwards = lapack.dpttrf(diagonal[::-1], -links[::-1])[0][::-1]
        centre = data.values.mean()
        mean = centre + lapack.dpttrs(forwards, gains, precisions * (data.grid - centre))[0]
        variance = 1 / (forwards + backwards - diagonal)
        return _Posterior(mean, variance, 1 / forwards[:-1] + (1 + gains) ** 2 * variance[1:])
