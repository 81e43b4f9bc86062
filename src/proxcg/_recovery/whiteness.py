"""Whether residuals are white noise, in which no model can find anything more."""

import numpy as np
from scipy import fft, special

from .._checks import Array, Mask

_CLIP = 2.5  # In standard deviations, so that one large pair of residuals is no correlation.
_LAGS = (1, 4, 16, 64, 256, 1024)
_NEGLIGIBLE = 0.05  # The excess of the statistic that is too small to predict anything with.


def is_white(residuals: Array, mask: Mask, fitted: float = 0) -> bool:
    """Box and Pierce's test on the samples in `mask`, over ever more lags.

    A fit that uses up this share of the samples' freedom leaves a little correlation of its own.
    """
    limit = _CLIP * np.sqrt(np.mean(np.abs(residuals[mask]) ** 2)) + 1e-300
    tamed = mask * residuals / np.maximum(np.abs(residuals), limit)
    reach = np.minimum(np.array(mask.shape) // 4, _LAGS[-1])
    padded = [fft.next_fast_len(int(size), real=True) for size in mask.shape + reach]
    lags = [np.arange(-most if axis else 0, most + 1) for axis, most in enumerate(reach)]
    products, pairs = (_autocorrelation(grid, padded)[np.ix_(*lags)] for grid in (tamed, mask))
    variance = np.mean(np.abs(tamed[mask]) ** 2) + 1e-100
    terms = np.abs(products) ** 2 / (np.maximum(pairs, 1) * variance**2)
    offsets = np.array(np.meshgrid(*lags, indexing="ij"))
    # Of a lag and its opposite, keep the one whose first non-zero entry is positive.
    forward = (np.tensordot((4.0 * _LAGS[-1]) ** -np.arange(mask.ndim), offsets, 1) > 0) & (pairs > 0.5)
    chance = np.clip(1 / mask.sum() ** 2, 1e-6, 0.01)  # A correlation that this misses is too weak to predict much.
    half = 1 if np.iscomplexobj(residuals) else 0.5
    for most in _LAGS:
        near = terms[forward & (np.abs(offsets).max(axis=0) <= most)]
        if len(near) and special.gammaincc(half * len(near), half * near.sum() / (1 + _NEGLIGIBLE + fitted)) < chance:
            return False
    return True


def _autocorrelation(grid: Array, padded: list[int]) -> Array:
    if np.iscomplexobj(grid):
        return fft.ifftn(np.abs(fft.fftn(grid, padded)) ** 2)
    return fft.irfftn(np.abs(fft.rfftn(grid, padded)) ** 2, padded)
