"""Look for one more mode: the peak of a residual's periodogram, over a ladder of dampings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft

from .._checks import Array
from .fitting import rate_limits
from .samples import Samples

_BAND = 64  # Independent frequencies that share one estimate of the background.


@dataclass(frozen=True)
class Peak:
    """A candidate mode.

    Attributes
    ----------
    rates : (d,) complex array
    height : float
        The periodogram there. For white noise it is exponential with mean one.
    prominence : float
        The height over the background nearby, which is what counts in coloured noise.
    """

    rates: Array
    height: float
    prominence: float


def threshold(samples: Samples) -> float:
    """The height that white noise exceeds, anywhere, in about one signal in a thousand."""
    return float(np.log(samples.grid.size)) + 8


def find_peak(samples: Samples, pull: Array, variances: Array) -> Peak:
    """The highest peak among the prominent ones, or else among all.

    `pull` holds the weighted residuals, and `variances` their mean squares if they were noise.
    """
    pull, variances = samples.scatter(pull), samples.scatter(variances)
    enough = threshold(samples)
    peaks = [_peak(pull, variances, dampings, enough) for dampings in _ladder(samples)]
    return max(peaks, key=lambda peak: (peak.prominence > enough, peak.height))


def _ladder(samples: Samples) -> Iterator[Array]:
    """No damping, then ever more along the axes together, each up to its limit."""
    sizes, limits = np.array(samples.shape), -rate_limits(samples)[0]
    yield np.zeros(len(sizes))
    decays = 3.0
    while (decays / sizes < limits / 2).any():
        yield np.minimum(decays / sizes, limits / 2) if len(sizes) == 1 else np.minimum(decays / sizes.max(), limits / 2)
        decays *= 4


def _peak(pull: Array, variances: Array, dampings: Array, enough: float) -> Peak:
    lengths = [size if rate * size < 5 else int(5 / rate) for size, rate in zip(pull.shape, dampings, strict=True)]
    window = reduce(np.multiply.outer, [np.exp(-rate * np.arange(n)) for n, rate in zip(lengths, dampings, strict=True)])
    start = tuple(map(slice, lengths))
    padding = 4 if window.ndim == 1 and window.size < 1 << 15 else 2
    padded = [2 * fft.next_fast_len(padding * length // 2, real=True) for length in lengths]
    transform = fft.fftn if np.iscomplexobj(pull) else fft.rfftn
    level = np.sqrt(np.sum(variances[start] * window**2)) + 1e-300
    tapered = pull[start] * (window / level)
    heights = np.abs(transform(tapered.astype(np.complex64 if np.iscomplexobj(pull) else np.float32), padded)) ** 2

    # One candidate from each band of the last axis, against that band's median.
    width = min(_BAND * padding, heights.shape[-1])
    spare = -heights.shape[-1] % width
    bands = np.concatenate([heights, heights[..., heights.shape[-1] - width : heights.shape[-1] - width + spare]], axis=-1).reshape(-1, width)
    tops = bands.max(axis=1)
    leading = np.argsort(-tops)[:256]
    backgrounds = np.median(bands[leading, ::2], axis=1) / np.log(2) if lengths[-1] >= 4 * _BAND else 1
    prominences = tops[leading] / np.maximum(backgrounds, 1)
    best = int(np.argmax(prominences > enough))
    flat = leading[best] * width + np.argmax(bands[leading[best]])
    index = np.array(np.unravel_index(flat, (*heights.shape[:-1], heights.shape[-1] + spare)))
    return Peak(-dampings + 2j * np.pi * index / padded, float(tops[leading[best]]), float(prominences[best]))
