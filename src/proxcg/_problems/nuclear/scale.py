"""The range of magnitudes in which the matrix-free solvers are accurate. Lanczos on M*M takes fourth powers."""

from typing import Any

import numpy as np

from ..._checks import Array, as_number

_SMALLEST, _LARGEST = 1e-50, 1e50
LARGEST_RADIUS = 1e15 * _LARGEST  # Any data fit in this ball already.


def as_radius(sigma: Any, data: Array, name: str) -> float | None:
    """The radius of the ball, if one is given, once it and the data are known not to overflow or underflow."""
    sigma, peak = None if sigma is None else as_number(sigma, "sigma"), np.abs(data).max()
    if peak and not _SMALLEST <= peak <= _LARGEST:
        raise ValueError(f"{name} reaches {peak:.3g}; rescale it, and sigma, to between {_SMALLEST:g} and {_LARGEST:g}")
    if sigma and sigma < 1e-15 * peak:
        raise ValueError(f"sigma = {sigma:g} is below the rounding error of {name}, which reaches {peak:.3g}")
    return sigma
