"""The range of magnitudes in which the matrix-free solvers are accurate. Lanczos on M*M takes fourth powers."""

from typing import Any

import numpy as np

from ..._checks import Array, as_number

_SMALLEST, _LARGEST = 1e-50, 1e50


def as_radius(sigma: Any, data: Array, name: str) -> float:
    """The radius of the nuclear-norm ball, once it and the data are known not to overflow or underflow."""
    sigma, peak = as_number(sigma, "sigma"), np.abs(data).max()
    if peak and not _SMALLEST <= peak <= _LARGEST:
        raise ValueError(f"{name} reaches {peak:.3g}; rescale it, and sigma, to between {_SMALLEST:g} and {_LARGEST:g}")
    if 0 < sigma < 1e-15 * peak:
        raise ValueError(f"sigma = {sigma:g} is below the rounding error of {name}, which reaches {peak:.3g}")
    return min(sigma, 1e15 * _LARGEST)  # Any data fit in this ball already.
