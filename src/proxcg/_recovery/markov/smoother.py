"""The exact law of the gaps in an autoregression, given the samples around them.

A stationary autoregression of order p has a precision matrix Q of bandwidth p. The gaps g then have the mean
-Q_gg^-1 Q_go x_o and the covariance Q_gg^-1, and Q_gg is banded too: by the most gaps within p samples of each other.
This is what a Kalman smoother computes, in one Cholesky factorisation instead of a loop over time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy import fft, linalg
from scipy.linalg import lapack

from ..._checks import Array, Mask

_PROBE_ENTRIES, _FEWEST_PROBES = 100_000, 5  # The work allowed for the precision's diagonal.
_LEAST_PRECISION = 0.01  # Relative to the median. It keeps an error of probing from making one negative.
_BAND_WORK, _NARROW_BAND = 5e8, 64  # Gaps times bandwidth squared. A narrower band costs as much an entry.
_DIRECT_TAPS, _DIRECT_PRODUCTS = 100, 300_000  # A filter is applied as sums, not by FFT, if it or the work is smaller.
_SMALLEST_BLOCK = 64  # Of the blockwise inverse: below this, the loop costs more than the arithmetic.
_DYNAMIC_RANGE = 1e13  # Of a spectrum. Beyond it, Levinson's recursion breaks down in double precision.


@dataclass(frozen=True)
class Autoregression:
    """The stable process with sum_k taps[k] x[t - k] = white noise of unit variance."""

    taps: Array

    @classmethod
    def from_spectrum(cls, spectrum: Array, order: int) -> Self:
        """The one that shares its first autocovariances with a spectrum on the bins of a real FFT (Yule-Walker)."""
        covariances = fft.irfft(spectrum)[: order + 1]
        covariances[0] *= 1 + len(spectrum) / _DYNAMIC_RANGE
        column = linalg.solve_toeplitz(covariances, np.eye(1, order + 1)[0], check_finite=False)
        return cls(column / np.sqrt(column[0]))

    @property
    def order(self) -> int:
        return len(self.taps) - 1

    @cached_property
    def noise(self) -> float:
        """The variance of the white noise that all frequencies share."""
        return float(1 / np.max(np.abs(fft.rfft(self.taps, 8 * len(self.taps))) ** 2))

    def precision_times(self, signals: Array) -> Array:
        """Q times each row, by the Gohberg-Semencul formula Q = A'A - B'B."""
        taps, order = self.taps, self.order
        product = _filtered(taps, _filtered(taps, signals)[..., ::-1])[..., ::-1]
        head = _filtered(taps[:0:-1], signals[..., :order])[..., ::-1]
        product[..., :order] -= _filtered(taps[:0:-1], head)[..., ::-1]
        return product

    def log_determinant(self, size: int) -> float:
        """Of Q. Each sample after the first order + 1 multiplies it by the square of the first tap."""
        start = self.order + 1
        factor = linalg.cholesky_banded(self.precision_band(np.arange(start), start), lower=True, check_finite=False)
        return float(2 * (np.log(factor[0]).sum() + (size - start) * np.log(self.taps[0])))

    def precision_band(self, indices: Array, size: int) -> Array:
        """Q among these increasing indices of a record of `size` samples, in LAPACK's lower band storage.

        For i <= j, Q_ij = C(i) + C(size - 1 - j) - C(inf), where C(m) = sum_{k <= m} taps[k] taps[k + j - i].
        """
        order = self.order
        width = bandwidth(indices, order)
        later = np.lib.stride_tricks.sliding_window_view(np.append(indices, np.full(width - 1, 2 * size)), width)
        lags = np.minimum(later - indices[:, None], order + 1)
        sums = self._partial_sums
        band = sums[-1].take(lags)
        first, last = np.searchsorted(indices, [order, size - 2 * order])
        band[:first] = sums[indices[:first, None], lags[:first]]
        band[last:] += sums[np.clip(size - 1 - later[last:], 0, order), lags[last:]] - sums[-1].take(lags[last:])
        return band.T

    @cached_property
    def _partial_sums(self) -> Array:
        """C(m) by m and lag, with a last column of zeros for the lags beyond the order."""
        shifted = np.lib.stride_tricks.sliding_window_view(np.append(self.taps, 0 * self.taps), self.order + 2)
        return np.cumsum(self.taps[:, None] * shifted, axis=0)


class Banded(Protocol):
    """A Gaussian process with a banded precision Q."""

    def precision_times(self, signals: Array) -> Array: ...

    def precision_band(self, indices: Array, size: int) -> Array: ...


class Conditional:
    """A process, ready to be conditioned on values where `mask` is true."""

    def __init__(self, process: Banded, mask: Mask) -> None:
        self._process, self._mask, self._gaps = process, mask, np.flatnonzero(~mask)
        band = process.precision_band(self._gaps, len(mask)) if len(self._gaps) else np.ones((1, 0))
        self._factor = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

    def fill(self, signals: Array) -> Array:
        """Each row with its conditional mean in the gaps."""
        filled = np.where(self._mask, signals, 0.0)
        forces = self._process.precision_times(filled)[..., self._gaps]
        filled[..., self._gaps] = -linalg.cho_solve_banded((self._factor, True), forces.T, check_finite=False).T
        return filled

    def draw(self, rng: np.random.Generator) -> Array:
        """A draw of the errors of `fill`."""
        errors = np.zeros(len(self._mask))
        if len(self._gaps):
            errors[self._gaps] = lapack.dtbtrs(self._factor, rng.normal(size=len(self._gaps)), "L", "T")[0]
        return errors

    def gap_variances(self) -> Array:
        """The diagonal of Q_gg^-1, by Takahashi's recurrence on blocks, from the last one back."""
        width, count = self._factor.shape
        size = max(width - 1, _SMALLEST_BLOCK)
        variances, covariance = np.empty(count), np.zeros((0, 0))
        for start in reversed(range(0, count, size)):
            columns = self._factor[:, start : start + size].T
            here = len(columns)
            # Row k of the padded array, read with a stride one shorter, begins at its own diagonal entry.
            panel = np.hstack([columns, np.zeros((here, 2 * size + 1 - width))]).ravel()[:-here].reshape(here, -1).T
            inverse = lapack.dtrtri(panel[:here], lower=True)[0]
            gain = panel[here : here + len(covariance)] @ inverse
            covariance = inverse.T @ inverse + gain.T @ covariance @ gain
            variances[start : start + here] = covariance.diagonal()
        return variances


class Smoother(Conditional):
    """For one channel, also the likelihood and the variances at the samples."""

    _process: Autoregression

    def log_likelihood(self, signal: Array) -> float:
        """Of the observed samples, up to a constant."""
        filled, determinant = self.fill(signal), self._process.log_determinant(len(signal))
        return float((determinant - filled @ self._process.precision_times(filled)) / 2 - np.log(self._factor[0]).sum())

    def variances(self) -> Array:
        """Of each sample, given all the others that were observed."""
        variances = 1 / self._observed_precisions()
        variances[self._gaps] = self.gap_variances()
        return variances

    def _observed_precisions(self) -> Array:
        """The diagonal of Q_oo - Q_og Q_gg^-1 Q_go, read off its products with combs of random signs.

        That is exact for a short record or a low order. Otherwise entries a comb's spacing apart disturb it a little.
        """
        size, observed = len(self._mask), np.flatnonzero(self._mask)
        count = min(len(observed), self._process.order + 1, max(_PROBE_ENTRIES // size, _FEWEST_PROBES))
        combs, signs = np.arange(len(observed)) % count, np.random.default_rng(0).choice([-1.0, 1.0], len(observed))
        probes, precisions = np.zeros((count, size)), np.ones(size)
        probes[combs, observed] = signs
        found = signs * self._process.precision_times(self.fill(probes))[combs, observed]
        precisions[observed] = np.maximum(found, _LEAST_PRECISION * np.median(np.abs(found)))
        return precisions


def affordable_order(mask: Mask, wanted: int) -> int:
    """The order, or a lower one at which the band among the gaps stays small."""
    gaps, order = np.flatnonzero(~mask), min(wanted, len(mask) - 1)
    while order > 1 and (width := bandwidth(gaps, order)) * len(gaps) * max(width, _NARROW_BAND) > _BAND_WORK:
        order = 3 * order // 4
    return order


def bandwidth(indices: Array, order: int) -> int:
    """The most indices within `order` of an earlier one, itself included."""
    return int(np.max(np.searchsorted(indices, indices + order, side="right") - np.arange(len(indices)), initial=1))


def _filtered(taps: Array, signals: Array) -> Array:
    """Each row through the causal filter, from rest."""
    length = signals.shape[-1]
    if signals.size * len(taps) < _DIRECT_PRODUCTS or len(taps) < _DIRECT_TAPS < length / len(taps):
        rows = [np.convolve(row, taps)[:length] for row in np.atleast_2d(signals)]
        return np.reshape(rows, signals.shape)
    size = fft.next_fast_len(length + len(taps), real=True)
    return fft.irfft(fft.rfft(signals, size) * fft.rfft(taps, size), size)[..., :length]
