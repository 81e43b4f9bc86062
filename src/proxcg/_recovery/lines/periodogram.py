"""Look for one more mode: the peak of a residual's periodogram, over a ladder of dampings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain

import numpy as np
from scipy import fft

from ..._checks import Array
from ..._linalg.threads import spread
from ..gp.stft import Windows, unaliased
from ..observations import Observations

_BAND = 64  # Independent frequencies that share one estimate of the background.
_LONG = 1 << 15  # From this many samples on, a coarser grid of frequencies must do, and threads pay.
_FINER = 8  # A tone seen only near its zeros, as when it is clipped, has a much narrower peak.
_NOT_QUITE_ONE = 0.9999  # At frequency zero there is no sine.


@dataclass(frozen=True)
class Peak:
    """A candidate mode.

    Attributes
    ----------
    rates : (d,) complex array
    height : float
        The periodogram there. For white noise it is exponential with mean one.
    prominent : bool
        Whether it stands out from the frequencies nearby, which is what counts in coloured noise.
    """

    rates: Array
    height: float
    prominent: bool

    def overlaps(self, other: "Peak", extent: Array) -> bool:
        """Whether two peaks lie within each other's width."""
        distances = np.abs(np.angle(np.exp(1j * (self.rates - other.rates).imag)))
        return bool(np.all(distances < 2 * np.pi / extent - (self.rates + other.rates).real))


def threshold(samples: Observations) -> float:
    """The height that white noise exceeds, anywhere, in about one signal in a thousand."""
    return float(np.log(samples.grid.size)) + 8


def find_peak(samples: Observations, residuals: Array, weights: Array, variances: Array) -> Peak:
    """The highest of the prominent peaks, or else of all.

    `variances`, (m,), are the mean squares that the weighted residuals would have if they were noise.
    """
    peak_at = partial(_peak, samples, *map(samples.scatter, (weights * residuals, weights, variances)))
    ladder = list(_ladder(samples))
    rungs_a_task = 1 if samples.grid.size >= _LONG else len(ladder)
    peaks = spread(lambda rungs: list(map(peak_at, ladder[rungs])), len(ladder), rungs_a_task)
    return max(chain.from_iterable(peaks), key=lambda peak: (peak.prominent, peak.height))


def _ladder(samples: Observations) -> Iterator[Array]:
    """No damping, then ever more, each axis up to its limit."""
    highest = -samples.rate_limits[0] / 2
    yield np.zeros(len(highest))
    damping = 3 / max(samples.shape)
    while damping < highest.max():
        yield np.minimum(damping, highest)
        damping *= 4


def _peak(samples: Observations, weighted: Array, weights: Array, variances: Array, dampings: Array) -> Peak:
    padding = 4 if weighted.ndim == 1 and weighted.size < _LONG else 2
    if uneven := samples.real and not dampings.any() and samples.has_periodic_gaps:
        padding *= _FINER
    axes = [
        Windows.decaying(length, damping, padding) for length, damping in zip(weighted.shape, dampings, strict=True)
    ]
    window, sizes = reduce(np.multiply.outer, [along.window for along in axes]), [along.size for along in axes]
    start = tuple(map(slice, window.shape))
    tapered = weighted[start] * window
    level = max(np.sum(variances[start] * window**2), np.vdot(tapered, tapered).real, 1e-300)
    transform, dtype = (fft.rfftn, np.float32) if samples.real else (fft.fftn, np.complex64)
    spectrum = transform((tapered * level**-0.5).astype(dtype), sizes, overwrite_x=True)
    heights = _lomb_scargle(spectrum, weights) if uneven else np.abs(spectrum) ** 2
    if max(samples.strides) > 1:
        heights *= unaliased(sizes, samples.strides, samples.real)
    index, prominent = _summit(heights, _BAND * padding, threshold(samples))
    return Peak(-dampings + 2j * np.pi * np.array(index) / sizes, float(heights[index]), prominent)


def _lomb_scargle(spectrum: Array, weights: Array) -> Array:
    """What a sine and a cosine explain together, where gaps that follow the wave leave them far from orthogonal.

    With the sampling pattern's transform w at twice the frequency, that is (|z|^2 - Re(z^2 w*)) / (1 - |w|^2).
    """
    doubled = np.resize(fft.fft(weights / weights.sum(), len(spectrum) - 1), len(spectrum)) * _NOT_QUITE_ONE
    return (np.abs(spectrum) ** 2 - (spectrum**2 * doubled.conj()).real) / (1 - np.abs(doubled) ** 2)


def _summit(heights: Array, width: int, enough: float) -> tuple[tuple[int, ...], bool]:
    """The highest point that is `enough` times the background of its band, and True; or the highest, and False."""
    length = heights.shape[-1]
    starts = np.arange(0, length, width)
    tops = np.maximum.reduceat(heights, starts, axis=-1)
    highest = None
    for flat in np.argsort(-tops, axis=None)[:256]:
        *line, band = np.unravel_index(flat, tops.shape)
        row, start = heights[*line], starts[band]
        index = (*map(int, line), int(start + np.argmax(row[start : start + width])))
        highest = highest or index
        if heights[index] < enough:
            break
        background = np.median(row[min(start, length - width) :][:width]) / np.log(2) if length >= 3 * width else 1
        if heights[index] > enough * background:
            return index, True
    assert highest is not None
    return highest, False
