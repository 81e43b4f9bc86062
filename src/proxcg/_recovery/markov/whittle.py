"""A spectrum as a sum of fixed shapes, weighted by maximum likelihood.

The shapes are those of a structural time series model: white noise, levels and trends that wander on several time
scales, and seasonal patterns that are more or less smooth and change more or less quickly. The likelihood is Whittle's
for the record's differences, with each shape replaced by the periodogram that it leads one to expect, which removes the
bias on a short record (Sykulski and others, Biometrika 106, 2019).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._checks import Array

_STEPS = 20
_SCALE_RATIO = 4.0  # Between the time scales of neighbouring shapes.
_SMOOTH_SCALES = (0.5, 2, 8, 32)  # In samples, of the components that have a slope too.
_LONG_SEASON = 30  # A longer one may be smooth in detail and still have many harmonics.
_MEMORIES = (2, 8)  # Seasons after which a pattern has changed. One more kind outlasts the record.


class Mixture(NamedTuple):
    """The weights of some shapes, the periodogram that they predict, and its negative log-likelihood."""

    weights: Array
    expected: Array
    cost: float


@dataclass(frozen=True)
class Shapes:
    """Spectra, as rows, on a grid of frequencies fine enough for a record of `size` samples."""

    size: int

    def aperiodic(self) -> Array:
        rough = [self._low_pass(_SCALE_RATIO**k) for k in range(round(np.log(self.size) / np.log(_SCALE_RATIO)) + 1)]
        smooth = [self._low_pass(scale) ** 2 for scale in _SMOOTH_SCALES]
        return np.array([self._low_pass(0), *rough, *smooth, self._low_pass(1) ** 4])

    def seasonal(self, period: float) -> Array:
        """The spectrum of x[t] = r x[t - period] + noise, under envelopes that leave all, some or few harmonics."""
        fundamental = self._low_pass(period / (2 * np.pi))
        envelopes = [fundamental**power for power in (0, 1, 2, 5)]
        envelopes += [self._low_pass(period / _LONG_SEASON) ** 2] * (period > _LONG_SEASON)
        seasons, cosines = self.size / period, np.cos(period * self._angles)
        decays = np.exp(-1 / np.array([*(memory for memory in _MEMORIES if memory < seasons), 2 * seasons]))
        combs = [(1 - r**2) / (1 + r**2 - 2 * r * cosines) for r in decays]
        return np.array([comb * envelope for comb in combs for envelope in envelopes])

    def expected(self, spectra: Array) -> Array:
        """The mean of `periodogram` under each spectrum."""
        count = self.size - 1
        covariances = fft.irfft(spectra * self._differencing)[:, :count] * (1 - np.arange(count) / count)
        powers = 2 * fft.rfft(covariances).real - covariances[:, :1]
        return np.maximum(powers, np.finfo(float).eps * covariances[:, :1])

    @cached_property
    def _angles(self) -> Array:
        return np.linspace(0, np.pi, fft.next_fast_len(2 * self.size, real=True) + 1)

    @cached_property
    def _differencing(self) -> Array:
        return 4 * np.sin(self._angles / 2) ** 2

    def _low_pass(self, scale: float) -> Array:
        """The spectrum of a first-order autoregression that forgets in about this many samples."""
        return 1 / (1 + scale**2 * self._differencing)


def periodogram(signal: Array) -> Array:
    """Of the differences, so that a trend does not leak into all frequencies."""
    return np.abs(fft.rfft(np.diff(signal))) ** 2 / (len(signal) - 1)


def fit_mixture(expected: Array, powers: Array, start: Array | None = None) -> Mixture:
    """Lower sum(log S + powers / S) over S = weights @ expected, by multiplicative steps, which keep them positive.

    `start` holds the weights of the first rows. The others begin at a share of the power.
    """
    weights = np.median(powers / expected, axis=1) / len(expected)
    if start is not None:
        weights[: len(start)] = start
    for _ in range(_STEPS):
        inverse = 1 / (weights @ expected)
        weights *= (expected @ (powers * inverse**2)) / (expected @ inverse)
    mean = weights @ expected
    return Mixture(weights, mean, float(np.sum(np.log(mean) + powers / mean)))
