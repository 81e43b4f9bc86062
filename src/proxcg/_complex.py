"""Real and complex arrays, treated alike."""

import numpy as np

from ._checks import Array


def parts(values: Array) -> Array:
    """Real numbers as they are; complex ones as real and imaginary parts, interleaved along the last axis."""
    return np.ascontiguousarray(values).view(float)


def median(values: Array) -> complex:
    """Of the real and of the imaginary parts."""
    return np.median(parts(values).reshape(len(values), -1), axis=0).view(values.dtype)[0]


def real_if_possible(values: Array) -> Array:
    """The real part if that is all there is, as for a real column in a table that also has complex ones."""
    return values if values.dtype.kind == "c" and np.nan_to_num(values.imag).any() else values.real
