"""What residuals say about the noise: its size and its law."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, special

from .._checks import Array
from .._complex import parts
from .observations import Observations

_QUANTILE = 0.4  # Below the median, so that a chance run of outliers does not pass for loud noise.
_NEIGHBOURS = 31


@dataclass(frozen=True)
class Student:
    """Student's law, under which a gross error has next to no pull.

    `scale` is a number, or one for each real residual.
    """

    scale: Array | float
    freedom: float = 2

    @classmethod
    def fit(cls, residuals: Array, floor: float) -> Self:
        """The likeliest law with two degrees of freedom and a scale of at least `floor`."""
        squares = parts(residuals) ** 2
        variance = max(float(np.median(squares)), floor**2)
        for _ in range(6):
            variance = max(3 * variance * float(np.mean(squares / (2 * variance + squares))), floor**2)
        return cls(variance**0.5)

    def cost(self, residuals: Array) -> float:
        """The negative log-likelihood of real residuals, up to a constant."""
        terms = (self.freedom + 1) / 2 * np.log1p((residuals / self.scale) ** 2 / self.freedom)
        return float(np.sum(terms + np.log(self.scale)))

    def weights(self, residuals: Array) -> tuple[Array, float]:
        """The cost's slope over the residual, and the factor that turns it into the mean curvature."""
        share = self.freedom / (self.freedom + (residuals / self.scale) ** 2)
        weights = (1 + 1 / self.freedom) * share / self.scale**2
        return weights, max(float(np.sum(share * (2 * share - 1)) / share.sum()), 0.5)


@dataclass(frozen=True)
class GeneralizedGaussian:
    """The law with density proportional to exp(-|e / scale|^power): Laplace's at 1 and Gauss's at 2."""

    scale: float
    power: float

    @classmethod
    def fit(cls, residuals: Array, floor: float, *, lowest: float = 1.0) -> Self:
        """The law of greatest likelihood with a power from `lowest` to 2, and a scale of at least `floor`."""
        sizes = np.abs(parts(residuals))
        sizes = np.maximum(sizes[:: 1 + len(sizes) // 20_000], floor)
        powers = np.linspace(lowest, 2, 11)
        scales = np.array([(power * np.mean(sizes**power)) ** (1 / power) for power in powers])
        best = np.argmin(np.log(scales) + special.gammaln(1 + 1 / powers) + 1 / powers)
        return cls(float(scales[best]), float(powers[best]))

    def cost(self, residuals: Array) -> float:
        """The negative log-likelihood of real residuals, with the cusp at zero rounded off."""
        return float(np.sum(self._squares(residuals) ** (self.power / 2)))

    def weights(self, residuals: Array) -> tuple[Array, float]:
        """The cost's slope over the residual, and the factor that turns it into the mean curvature."""
        squares = self._squares(residuals)
        weights = self.power / self.scale**2 * squares ** (self.power / 2 - 1)
        bend = (2 - self.power) * np.sum(weights * (residuals / self.scale) ** 2 / squares) / weights.sum()
        return weights, 1 - float(bend)

    def _squares(self, residuals: Array) -> Array:
        return (residuals / self.scale) ** 2 + 0.2**2


Law = Student | GeneralizedGaussian


def spread(residuals: Array) -> float:
    """The standard deviation of each part of Gaussian residuals, in a way that ignores outliers."""
    return float(np.quantile(np.abs(residuals), _QUANTILE)) / _gaussian_quantile(residuals)


def local_spread(residuals: Array, samples: Observations, neighbours: int = _NEIGHBOURS) -> Array:
    """The `spread` around each sample: the largest over its nearest `neighbours` along each axis."""
    neighbours = min(neighbours, len(residuals) // 3 | 1)
    if neighbours < 9:
        return np.full(len(residuals), spread(residuals))
    sizes, largest = np.abs(residuals), np.zeros(len(residuals))
    for axis in range(len(samples.shape)):
        others = np.delete(samples.positions, axis, axis=0)
        order = np.lexsort(others[::-1]) if len(others) else slice(None)
        nearby = ndimage.rank_filter(sizes[order], int(_QUANTILE * neighbours), neighbours, mode="reflect")
        largest[order] = np.maximum(largest[order], nearby)
    return largest / _gaussian_quantile(residuals)


def _gaussian_quantile(residuals: Array) -> float:
    """The `_QUANTILE` of the modulus of standard Gaussian noise of this type."""
    return float(np.sqrt(2 * special.gammaincinv(1 if np.iscomplexobj(residuals) else 0.5, _QUANTILE)))
