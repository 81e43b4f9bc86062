"""Find the periods at which a record repeats, which need not be whole numbers of samples."""

import numpy as np
from scipy import fft

from ..._checks import Array
from .whittle import Shapes, fit_mixture

_FEWEST_CYCLES = 2.5
_CANDIDATES = 4
_OVERSAMPLING = 8  # Lags of the autocorrelation for each sample.
_COMPRESSION = 0.7  # A power of the periodogram, so that many harmonics outweigh one chance peak.
_ECHOES, _FADING = 6, 0.8  # The multiples of a period that vote for it, and the weight of each over the one before.
_MOST_MULTIPLES, _SHARPENING = 60, 81  # That sharpen a period, and the periods tried for it.


def likely_periods(shapes: Shapes, expected: Array, powers: Array, found: tuple[float, ...]) -> dict[float, float]:
    """Further periods, best first, each with the log-likelihood that its shapes add to the `expected` ones."""
    mixture = fit_mixture(expected, powers)
    periods = _candidates(powers / mixture.expected, shapes.size) + [7 * period for period in found]  # A week.
    to_beat, gains = fit_mixture(expected, powers, mixture.weights).cost, {}
    for period in periods:
        if period * _FEWEST_CYCLES <= shapes.size and all(abs(period - other) > 0.5 for other in found):
            richer = np.vstack([expected, shapes.expected(shapes.seasonal(period)[::2])])
            gains[period] = to_beat - fit_mixture(richer, powers, mixture.weights).cost
    return dict(sorted(gains.items(), key=lambda pair: -pair[1]))


def _candidates(whitened: Array, size: int) -> list[float]:
    """The periods at whose multiples the autocorrelation of the whitened record is highest."""
    excess = whitened**_COMPRESSION - np.mean(whitened**_COMPRESSION)
    correlations = fft.irfft(excess, _OVERSAMPLING * (size - 1))[: _OVERSAMPLING * (size // 2)]
    correlations /= correlations[_OVERSAMPLING:].std() or 1
    lags = np.arange(2 * _OVERSAMPLING, int(_OVERSAMPLING * size / _FEWEST_CYCLES) + 1)
    multiples = np.arange(1, _ECHOES + 1)[:, None]
    weights = _FADING**multiples * (multiples * lags < len(correlations))
    votes = np.sum(weights * correlations.take(multiples * lags, mode="clip"), axis=0) / np.linalg.norm(weights, axis=0)
    peaks = np.flatnonzero((np.diff(votes, prepend=-np.inf) > 0) & (np.diff(votes, append=-np.inf) <= 0))
    highest = lags[peaks[np.argsort(-votes[peaks])[:_CANDIDATES]]] / _OVERSAMPLING
    return list(dict.fromkeys(_sharpened(period, correlations, size) for period in highest))


def _sharpened(period: float, correlations: Array, size: int) -> float:
    """The best period nearby by all its multiples, or the whole number if that is within a standard error as good."""
    multiples = np.arange(1, min(size / 2 / period, _MOST_MULTIPLES))
    overlaps = 1 - multiples * period / size
    reach = max(1.2 / _OVERSAMPLING, period / 100)
    periods = np.append(round(period), period + np.linspace(-1, 1, _SHARPENING) * reach)
    lags = np.outer(periods, multiples) * _OVERSAMPLING
    votes = np.interp(lags, np.arange(len(correlations)), correlations) @ overlaps
    votes[0] += np.linalg.norm(overlaps) + abs(votes[0]) / 10
    return float(periods[np.argmax(votes)])
