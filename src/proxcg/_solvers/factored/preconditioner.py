"""The first guess of L-BFGS at the inverse Hessian in the factor W.

A move of column k has about the curvature S + h * weight_k: that of the gradient, and that of the convex terms, which
feel a column in proportion to its weight. Either may be far from even.
"""

from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner
from ..._linalg.measurements import Times

_CAUTION = 1.5  # On the size of S. With too small a guess the steps shorten, which would lower the guess further.


class Stiffness(NamedTuple):
    """The spectrum of S reaches about to `size`, but for one `vector` with the eigenvalue `value`.

    Such is left by a multiplier that tends to infinity, and would set the step size for all directions.
    """

    size: float
    vector: Array | None = None
    value: float = 0.0


def preconditioner(factor: Array, rows: int, stiffness: Stiffness, step_size: float) -> Times:
    """Damps the one stiff vector, and scales the first `rows` by (W*W + floor)^-1, as scaled gradient descent does.

    `step_size` is about the reciprocal of the curvature along the heaviest column.
    """
    size, vector, value = stiffness
    floor, scaling = _CAUTION * size * 2 * step_size / inner(factor, factor), None
    if 0 < floor < 1:
        weights, axes = np.linalg.eigh(factor[:rows].conj().T @ factor[:rows])
        scaling = axes * ((1 + floor) / (weights.clip(0) / (weights[-1] or 1.0) + floor)) @ axes.conj().T

    def apply(gradient: Array) -> Array:
        if vector is not None:
            gradient = gradient - vector * (value / (value + size) * vector.conj().T @ gradient)
        if scaling is None:
            return gradient
        scaled = gradient @ scaling
        scaled[rows:] = gradient[rows:]
        return scaled

    return apply
