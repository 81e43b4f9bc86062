"""Several channels as one autoregression, whose precision is banded when the samples are ordered by time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from .smoother import bandwidth

_PIECE = 1 << 18  # Entries of the band that are looked up at once.
_ROUNDING = 1e-13  # Of the diagonal. It keeps the band positive definite.


@dataclass(frozen=True)
class VectorAutoregression:
    """The process with sum_l taps[l] x[t - l] = white noise of unit covariance, for x[t] of k channels.

    The `stages` are taps of shape (order + 1, k, k), with rising orders from 0. Each holds from the time that is its
    order until the next takes over, so the start of a record has a law too. Records are flattened, time by time.
    """

    stages: tuple[Array, ...]

    @property
    def channels(self) -> int:
        return len(self.stages[0][0])

    @property
    def log_deviation(self) -> float:
        """The mean logarithm of the innovations' standard deviations, along their principal axes."""
        return -float(np.linalg.slogdet(self.stages[-1][0])[1]) / self.channels

    def precision_times(self, signals: Array) -> Array:
        """Q = W'W times each row, where W turns a record into its white noise."""
        records = signals.reshape(*signals.shape[:-1], -1, self.channels)
        product = np.zeros_like(records)
        for taps, start, stop in self._spans(records.shape[-2]):
            terms = [(tap, np.s_[..., start - lag : stop - lag, :]) for lag, tap in enumerate(taps) if tap.any()]
            noise = sum(records[span] @ tap.T for tap, span in terms)
            for tap, span in terms:
                product[span] += noise @ tap
        return product.reshape(signals.shape)

    def precision_diagonal(self, length: int) -> Array:
        """(length, k), of Q."""
        diagonal = np.zeros((length, self.channels))
        for taps, start, stop in self._spans(length):
            for lag in np.flatnonzero(taps.any(axis=(1, 2))):
                diagonal[start - lag : stop - lag] += np.sum(taps[lag] ** 2, axis=0)
        return diagonal

    def precision_band(self, indices: Array, size: int) -> Array:
        """Q among these increasing indices of a flattened record, in LAPACK's lower band storage.

        Between the times t and t + d, a stage adds the sum of taps[l]' taps[l - d] over the l with t + l in its span.
        """
        channels = self.channels
        times, rows = np.divmod(indices, channels)
        width = bandwidth(times, len(self.stages[-1]) - 1)
        later = np.lib.stride_tricks.sliding_window_view(np.append(indices, np.full(width - 1, 2 * size)), width)
        band = np.zeros(later.shape)
        for taps, start, stop in self._spans(size // channels):
            lags, sums = _partial_sums(taps)
            first, last = (np.searchsorted(lags, end - times) for end in (start, stop))
            reached = np.flatnonzero(first < last)
            for piece in np.array_split(reached, len(reached) * width // _PIECE + 1):
                places = np.minimum(later[piece] - channels * times[piece, None], sums.shape[2] - 1)
                places += sums.shape[2] * rows[piece, None]
                band[piece] += sums.take(places + sums[0].size * last[piece, None])
                if first[piece].any():
                    band[piece] -= sums.take(places + sums[0].size * first[piece, None])
        band[:, 0] *= 1 + _ROUNDING
        return band.T

    def _spans(self, length: int) -> Iterator[tuple[Array, int, int]]:
        starts = [len(taps) - 1 for taps in self.stages]
        return zip(self.stages, starts, [*starts[1:], length], strict=True)


def _partial_sums(taps: Array) -> tuple[Array, Array]:
    """The lags l that have a tap, and over the first m of them the sum of taps[l]' taps[l - d], at [m, i, d k + j]."""
    lags, channels = np.flatnonzero(taps.any(axis=(1, 2))), taps.shape[1]
    sums = np.zeros((len(lags) + 1, channels, len(taps) * channels + 1))
    backwards = np.hstack(list(taps[::-1]))
    for count, lag in enumerate(lags, 1):
        sums[count] = sums[count - 1]
        sums[count, :, : (lag + 1) * channels] += taps[lag].T @ backwards[:, -(lag + 1) * channels :]
    return lags, sums
